"""Grid diagrams say the right things, and nothing in them overlaps."""

from dataclasses import replace
from itertools import combinations, pairwise

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.path import Path
from matplotlib.transforms import Bbox
from report_cases import AWKWARD_NAMES, COSTS, large_result, plant, random_case, random_routes

from flexgams.api.draw import draw
from flexgams.core.errors import InputError
from flexgams.data.curve import Segment
from flexgams.data.display import Display, significant
from flexgams.data.network import Network, Unit
from flexgams.data.problem import Problem
from flexgams.data.routes import Split, splits_on, units_on
from flexgams.data.streams import Stream
from flexgams.report import style
from flexgams.report.diagram import sheets
from flexgams.report.diagram.drawing import Circle, Drawing, Line, Polygon, ShapeGroup, Text
from flexgams.report.diagram.grid import View, grid_drawings, grid_figure
from flexgams.report.diagram.layout import RADIUS
from flexgams.report.diagram.marks import Marks
from flexgams.report.fonts import text_width
from flexgams.report.plots.figures import drawing_figure, new_figure, save_figure, style_axes
from flexgams.report.plots.profiles import profile_drawings
from flexgams.report.snapshot import snapshot
from flexgams.report.tables.equipment import equipment
from flexgams.report.text import percent, wrapped


def drawing_of(problem, network, duties, point=None, **options):
    view = View(snapshot(problem, network, duties, point), "A title")
    return grid_drawings(problem, network, [view], **options)[0]


def texts(drawing):
    return [shape.text for shape in drawing.shapes if isinstance(shape, Text)]


def crosses(box, points):
    return Path(points).intersects_bbox(box, filled=False)


def collisions(drawing):
    """Text, as Matplotlib measures it, that meets other text, a line, a circle or the edge."""
    figure = drawing_figure(drawing)
    figure.set_dpi(288)
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = []
    for text in figure.texts:
        left, bottom, right, top = text.get_window_extent(renderer).extents / 4
        box = Bbox.from_extents(left, drawing.height - top, right, drawing.height - bottom)
        boxes.append((text.get_text(), text.get_position()[0], box))
    found = [(a, b) for (a, _, one), (b, _, other) in combinations(boxes, 2) if one.overlaps(other)]
    circles = [shape for shape in drawing.shapes if isinstance(shape, Circle)]
    lines = [shape.points for shape in drawing.shapes if isinstance(shape, Line)]
    segments = [Bbox(np.sort(ends, axis=0)) for line in lines for ends in pairwise(line)]
    discs = [Bbox([[c.x, c.y], [c.x, c.y]]).padded(c.radius) for c in circles]
    for text, x, box in boxes:
        if any(c.x == x and box.contains(c.x, c.y) for c in circles):
            continue  # a unit's number, inside its circle
        if any(crosses(box, line) for line in lines) or box.count_overlaps(discs):
            found.append((text, "a line or a circle"))
        if min(box.x0, box.y0, drawing.width - box.x1, drawing.height - box.y1) < 0:
            found.append((text, "the edge"))
    for circle, disc in zip(circles, discs, strict=True):
        connectors = [s for s in segments if s.width == 0 and s.x0 != circle.x]
        others = [
            d for c, d in zip(circles, discs, strict=True) if (c.x, c.y) != (circle.x, circle.y)
        ]
        if disc.count_overlaps(connectors + others):
            found.append((circle, "another unit"))
    return found


def test_the_overlap_check_can_fail():
    shapes = (Text(20, 10, "one"), Text(25, 12, "two"), Line(((60, 0), (60, 30))), Text(60, 9, "x"))
    found = collisions(Drawing(100, 30, (ShapeGroup(shapes),), ""))
    assert found == [("one", "two"), ("x", "a line or a circle")]


@pytest.mark.parametrize("seed", range(0, 12, 2))
def test_nothing_overlaps_in_random_networks(seed):
    problem, network, duties = random_case(
        seed, 2 + seed % 5, 1 + seed % 4, 4 + seed, stages=1 + seed % 6, utilities=1 + seed % 3
    )
    short = duties * (0.9 if seed % 4 else 1)  # missed targets add notes
    assert (
        collisions(
            drawing_of(problem, network, short, marks=Marks(dict.fromkeys(network.sizes, "")))
        )
        == []
    )


@pytest.mark.parametrize("seed", range(6))
def test_random_routes_are_drawn_in_their_order_without_overlaps(seed):
    problem, network, controls = random_routes(seed, matches=4 + 2 * seed)
    drawing = drawing_of(problem, network, controls)
    assert collisions(drawing) == []
    places = {}
    for group, unit in zip(drawing.groups[-len(network.units) :], network.units, strict=True):
        assert unit.tag in group.details[0]
        circles = [s for s in group.shapes if isinstance(s, Circle) and s.radius == RADIUS]
        names = [name for name in (unit.hot, unit.cold) if not problem.is_utility(name)]
        places |= {(name, unit.tag): c.x for name, c in zip(names, circles, strict=True)}

    def in_order(name, route):
        way = 1 if name in problem.hot_names else -1
        spans = [[way * places[name, tag] for tag in units_on((step,))] for step in route]
        return all(max(first) < min(second) for first, second in pairwise(filter(None, spans)))

    for name, route in network.routes:
        branches = [branch for split in splits_on(route) for branch in split.branches]
        assert all(in_order(name, part) for part in (route, *branches))


@pytest.mark.parametrize(("cold_route", "stepped"), [("BA", 0), ("AB", 1)])
def test_a_circular_order_bends_one_connector(cold_route, stepped):
    problem, _, _ = random_case(0, hot=1, cold=1, matches=1)
    units = tuple(Unit("H1", "C1", 10, tag=tag) for tag in "AB")
    network = Network(units, {"H1": "AB", "C1": cold_route})
    shapes = drawing_of(problem, network, [1, 1]).shapes
    connectors = [s for s in shapes if isinstance(s, Line) and s.colour == style.INK]
    assert sorted(len(line.points) for line in connectors) == [2, 2 + 2 * stepped]


def test_branches_show_their_shares_and_outlets_and_bypasses_their_flow():
    problem = Problem(
        hot=(Stream("H", 200, 140, 10, 1), Stream("Spare", 90, 50, 1, 1, flow=0)),
        cold=(Stream("C", 20, 80, 10, 1),),
        cost=COSTS,
    )
    units = (Unit("H", "C", 5, tag="E-1", bypass="none"), Unit("H", "C", 5, tag="E-2"))
    inner = Split((("E-2",), ()), (0.5, 0.5))
    network = Network(units, {"H": ("E-1", "E-2"), "C": (Split((("E-1",), (inner,))),)})
    drawing = drawing_of(problem, network, [400, 200, 0.6, 0.4])
    written = texts(drawing)
    assert {"E-1", "E-2", "60%", "40%", "50%", "86.7", "120", "160", "off"} <= set(written)
    loops = [s for s in drawing.shapes if isinstance(s, Line) and s.width < 1]
    assert [loop.colour for loop in loops] == [style.MUTED, style.HOT]  # the legend's, and E-2's


def test_a_profile_shows_the_pinch_inside_a_unit():
    vapour = Stream("Vapour", 150, 100, h=1, segments=(Segment(100, 2), Segment(100, duty=400)))
    problem = Problem(hot=(vapour,), cold=(Stream("Water", 20, 120, 5, 1),), cost=COSTS)
    network = Network((Unit("Vapour", "Water", 99, tag="E"),), {"Vapour": "E", "Water": "E"})
    (drawing,) = profile_drawings(Display.of(problem), snapshot(problem, network, [450]))
    assert {"150", "100", "110", "20", "450 kW", "closest 10 K inside"} <= set(texts(drawing))
    assert collisions(drawing) == []


def test_nothing_overlaps_with_awkward_names():
    assert collisions(drawing_of(*plant(AWKWARD_NAMES))) == []


def test_text_is_as_wide_as_the_font_says():
    """A digit of DejaVu Sans advances by 1,303 of the 2,048 units of an em."""
    assert text_width("2018", size=10) == pytest.approx(40 * 1303 / 2048)


def test_39_streams_are_legible_whole_and_on_printed_sheets():
    result = large_result()
    problem, network = result.problem, result.network
    view = View(snapshot(problem, network, result.nominal_duties), "Nominal point")
    assert collisions(grid_drawings(problem, network, [view])[0]) == []
    (pages,) = sheets.grid_sheets(problem, network, [view])
    assert 1 < len(pages) <= 5
    for page in pages:
        assert sheets.is_legible(page, sheets.PORTRAIT)
        assert collisions(page) == []
    written = [text for page in pages for text in texts(page)]
    assert all(written.count(stream.name) == 1 for stream in problem.streams)
    assert all(f"{significant(duty, 4)} kW" in written for duty in result.nominal_duties)
    assert any(text.startswith("with ") for text in written)


def test_real_plant_features_are_shown():
    written = texts(drawing_of(*plant()))
    for text in ("condenses", "boils", "target 40 to 70", "Vent", "idle", "60%", "40%", "50 m²"):
        assert text in written
    assert {"Temperatures in °C", "cooler: Cooling water, 15 → 25"} <= set(written)


def test_a_cold_stream_reads_from_right_to_left_through_its_heaters():
    shapes = [shape for shape in drawing_of(*plant()).shapes if isinstance(shape, Text)]
    row = next(shape.y for shape in shapes if shape.text == "Feed")
    along = sorted((s.x, s.text) for s in shapes if row - 8 < s.y <= row and s.text.isdigit())
    supply_to_target = [text for _, text in along][-2::-1]  # the last is the stream's CP
    assert supply_to_target == ["20", "2", "95", "5", "140", "4", "190"]


def test_only_added_units_are_marked():
    problem, network, duties = plant()

    def squares(added):
        shapes = drawing_of(problem, network, duties, marks=Marks(dict.fromkeys(added, ""))).shapes
        return sum(isinstance(shape, Polygon) and shape.fill == style.ADDED for shape in shapes)

    assert squares([]) == 0
    assert squares([network.units[0].label, network.units[3].label]) == 2 + 1 + 1  # and the legend


def test_moved_parameters_and_missed_targets_are_pointed_out():
    problem, network, duties = plant()
    written = texts(drawing_of(problem, network, duties, np.array([165.0, 21.0])))
    assert {"165▲", "21▲", "181.9", "target 190", "75"} <= set(written)


def test_a_network_without_units_can_be_drawn():
    problem, _, _ = plant()
    drawing = drawing_of(problem, Network(()), [])
    assert "900 kW short" in texts(drawing)
    assert collisions(drawing) == []


def test_units_keep_their_places_between_views():
    problem, network, duties = random_case(3)
    views = [View(snapshot(problem, network, share * duties)) for share in (1, 1e-2)]
    first, second = (
        {(s.x, s.y) for g in drawing.groups if g.details for s in g.shapes if isinstance(s, Circle)}
        for drawing in grid_drawings(problem, network, views)
    )
    assert first == second


def test_equipment_table_by_hand():
    problem = plant()[0]
    header, rows = equipment(problem, snapshot(*plant())).converted(Display.of(problem))
    table = pd.DataFrame(rows, columns=header).set_index("Unit")
    reboiler = table.loc[1]
    assert list(reboiler["Hot in (°C)":"Cold out (°C)"]) == [160, 130, 120, 120]
    needed = 300 / (2 / 3 * (40 * 10 * 25) ** (1 / 3))
    assert reboiler["Area needed (m²)"] == pytest.approx(needed)
    through = 10 * (1 - reboiler["Bypass (%)"] / 100)  # kW/K, on which all the area gives the duty
    cold_end = 160 - 300 / through - 120
    assert 30 * 2 / 3 * (40 * cold_end * (40 + cold_end) / 2) ** (1 / 3) == pytest.approx(300, 1e-3)
    assert reboiler["Capital ($/y)"] == pytest.approx(5000 + 150 * 30**0.8)
    assert list(table.loc[[2, 3], "Cold split (%)"]) == pytest.approx([60, 40])
    assert list(table.loc[7, ["Duty (kW)", "Bypass (%)"]]) == [0, 100]


def test_saving_is_reproducible_and_changes_no_global_setting(tmp_path):
    def line_plot():
        figure = new_figure()
        style_axes(figure.subplots(), "Cost ($/y) or ($)").plot([1, 2], "o-")
        return figure

    before = matplotlib.rcParams.copy()
    for make in (line_plot, lambda: grid_figure(*plant())):
        first, second = (save_figure(make(), tmp_path / f"{name}.1", dpi=50) for name in "ab")
        assert [path.name for path in first] == ["a.1.png", "a.1.svg"]
        assert [path.read_bytes() for path in first] == [path.read_bytes() for path in second]
    assert dict.items(matplotlib.rcParams) == dict.items(before)


def test_draw_shows_a_network_in_a_notebook():
    problem, network, _ = plant()
    figure = draw(problem, network, point={"Feed.cp": 19})
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert {"Column 3, given point", "19▼"} <= {text.get_text() for text in figure.texts}
    small = Network(tuple(replace(unit, area=1) for unit in network.units))
    assert draw(problem, small).texts[0].get_text() == "Column 3, nominal point (infeasible)"
    with pytest.raises(InputError, match=r"Feed\.cp must be"):
        draw(problem, network, point={"Feed.cp": 0})


def test_numbers_and_names_as_text():
    assert [percent(share) for share in (0, 1e-4, 0.9999, 1)] == ["0 %", "<1 %", ">99 %", "100 %"]
    assert "".join(wrapped("x" * 59 + "y", 22, 3)) == "x" * 59 + "y"
    assert wrapped("A very long name, number 12", 11, 1) == ["A ver…er 12"]


@pytest.mark.parametrize("anchor", ["start", "middle", "end"])
@pytest.mark.parametrize("words", ["Residue 3,508 m²", "Сырьё ▼", " "])
def test_quick_text_has_the_same_place_and_weight(words, anchor):
    def ink(quick):
        text = Text(120, 15, words, anchor=anchor, bold=anchor == "end")
        drawing = Drawing(240, 30, (ShapeGroup((text,)),), "")
        canvas = FigureCanvasAgg(drawing_figure(drawing, quick=quick))
        canvas.figure.set_dpi(288)
        canvas.draw()
        dark = np.argwhere(np.asarray(canvas.buffer_rgba())[..., 0] < 128)
        return len(dark), *(np.percentile(dark, [0, 100], axis=0).ravel() if len(dark) else ())

    (count, *box), (usual_count, *usual_box) = ink(True), ink(False)
    assert count == pytest.approx(usual_count, rel=0.15)
    assert box == pytest.approx(usual_box, abs=6)
