"""Giving every stream a name of its own, and finding it again by that name."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import count

from flexgams.errors import InputError
from flexgams.io.cells import listed
from flexgams.io.items import Item


class Names:
    """Finds a name whatever its letter case, unless two names differ in nothing else."""

    def __init__(self, names: Iterable[str]) -> None:
        names = list(names)
        repeats = Counter(name.casefold() for name in names)
        self._known = {name.casefold(): name for name in names if repeats[name.casefold()] == 1}
        self._exact = set(names)

    def __contains__(self, name: str) -> bool:
        return self.spelled(name) in self._exact

    def spelled(self, name: str) -> str:
        return self._known.get(name.casefold(), name)


def name_items(items: list[Item], notes: list[str]) -> None:
    """Number the nameless. A repeated name is a slip, except in the files that have zones."""
    uses = Counter(item.data.name for item in items)
    numbers = {stem: count(1) for stem in (*uses, "H", "C", "HU", "CU")}
    first: dict[str, Item] = {}
    changes = []
    zoned = any("zone" in item.record.cells for item in items)
    for item in items:
        name = item.data.name
        if name and not zoned and first.setdefault(name, item) is not item:
            place, earlier = item.record.place_of("name"), first[name].record.place
            sheets = {text.rpartition(", row")[0] for text in (item.record.place, earlier)}
            hint = "; choose one sheet with --sheet" if len(sheets) > 1 else ""
            raise InputError(f"{place}: the name {name!r} is used twice, first at {earlier}{hint}")
        if name and (uses[name] == 1 or not zoned):
            continue
        stem = name or ("H" if item.hot else "C") + ("U" if item.is_utility else "")
        candidates = (f"{stem} ({n})" if name else f"{stem}{n}" for n in numbers[stem])
        item.data = replace(item.data, name=next(c for c in candidates if c not in uses))
        uses[item.data.name] = 1
        changes.append(item.data.name)
    if changes:
        notes.append(f"missing and repeated names are numbered in file order: {listed(changes)}")
