// Show a part's details at once, on touch too, in place of the browser's slow tooltip.
const box = document.getElementById("details");
for (const part of document.querySelectorAll(".part")) {
  const title = part.querySelector("title");
  const show = (event) => {
    box.textContent = title.textContent;
    box.hidden = false;
    box.style.left = "0";
    const page = document.documentElement;
    const place = (pointer, size, room) =>
      Math.max(0, pointer + 16 + size < room ? pointer + 16 : pointer - 16 - size) + "px";
    box.style.top = place(event.clientY, box.offsetHeight, page.clientHeight);
    box.style.left = place(event.clientX, box.offsetWidth, page.clientWidth);
  };
  part.setAttribute("aria-label", title.textContent);
  title.remove();
  part.addEventListener("mousemove", show);
  part.addEventListener("mouseleave", () => (box.hidden = true));
}
