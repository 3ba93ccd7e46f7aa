"""Plants on which a proof has to cope with a jump, a pinch, or many parameters."""

import numpy as np
import pytest
from random_plants import EQUIPMENT, FEATURES, random_plant
from small_cases import problem_of, routed, uncertain

from flexgams import Follows, Segment, Split, Stream, Utility
from flexgams.audit.rules import passes
from flexgams.core.clock import Deadline
from flexgams.core.tolerances import FEASIBLE, INDEX_RESOLUTION
from flexgams.io import as_plant
from flexgams.model.network import Model
from flexgams.prove.flexibility import flexibility
from flexgams.prove.general.covering import CellProof
from flexgams.prove.general.prover import GeneralProver
from flexgams.prove.general.region import MOST_CUTS, Region, cuts_around, highest
from flexgams.prove.part_bounds import PartBounds
from flexgams.solve.general import GeneralSolver
from flexgams.solve.local import evaluate, local_workspace
from flexgams.solve.operator import Operator

BOILS = (Segment(360, 20), Segment(360, duty=600, h=3), Segment(420, 15))


@pytest.fixture(autouse=True)
def few_cells(monkeypatch):
    """A proof that goes astray fails, and does not hang."""
    examine = CellProof._examine

    def counted(self, *arguments):
        assert self.cells < 1500
        examine(self, *arguments)

    monkeypatch.setattr(CellProof, "_examine", counted)


def assert_closed(problem, network):
    """The bounds meet, and the audit passes points all over the proven box."""
    result = flexibility(problem, network, time_limit=120, repairs=False)
    assert result.upper - result.lower <= INDEX_RESOLUTION + 1e-9
    operator, rng = Operator(problem, network), np.random.default_rng(0)
    directions = np.clip(rng.uniform(-2, 2, (200, len(operator.box))), -1, 1)
    points = operator.box.point(directions, result.lower)
    assert passes(problem, network, points, operator.violation(points).controls).all()
    return result


def boiler(**keys):
    problem = problem_of(
        [Stream("H", 500, 400, 8, 1)], [Stream("C", 350, 420, h=1, segments=BOILS)]
    )
    units = {"E": ("H", "C", 4), "S": ("HU", "C", 8.6), "W": ("H", "CU", 30)}
    return problem, routed(units, {"H": ("E", "W"), "C": ("E", "S")}, E=keys)


def test_a_supply_whose_range_crosses_its_boiling_point():
    problem, network = boiler(bypass="none")
    result = assert_closed(uncertain(problem, {"C.supply": 15, "C.flow": 0.05}), network)
    assert result.flexible


def test_a_shell_without_a_bypass_in_which_boiling_starts_is_proven():
    problem, network = boiler(bypass="none", shells=1)
    problem = uncertain(problem, {"C.supply": 15, "C.flow": 0.05, "H.supply": 10})
    (solver,) = Operator(problem, network).solvers
    proof = GeneralProver(solver).proof(1.0)
    proof.run(Deadline())
    assert proof.proven


def test_a_supply_that_the_operator_can_set_on_either_side_of_a_boiling_point():
    first = Stream("R", 280, 368, 15, 1, slack=20)
    second = Stream("W", 350, 420, h=1, segments=BOILS, follows=Follows("R", 0))
    problem = problem_of([Stream("H", 500, 320, 16, 1)], [first, second])
    units = {"A": ("H", "R", 45), "B": ("H", "W", 20), "S": ("HU", "W", 1.5), "K": ("H", "CU", 90)}
    network = routed(units, {"H": ("B", "A", "K"), "R": ("A",), "W": ("B", "S")})
    assert_closed(uncertain(problem, {"H.flow": 0.1, "R.flow": 0.1}), network)


def test_a_curve_that_all_but_touches_its_partner():
    curve = (Segment(410, 5), Segment(410, duty=700), Segment(310, 18))
    hot, cold = (
        Stream("H", 430, 310, h=1.5, segments=curve),
        Stream("C", 345, 345, h=0.6, duty=1150),
    )
    problem = problem_of([hot], [cold], emat=0, hot_utilities=(Utility("HU", 600, 600, 3, 80),))
    units = {"A": ("H", "C", 35), "B": ("H", "C", 20), "D": ("H", "C", 3)}
    units |= {"S": ("HU", "C", 2), "W": ("H", "CU", 200)}
    split = Split(((Split((("A",), ("B",)), "isothermal"),), ("D",)), (0.5, 0.5))
    network = routed(units, {"H": (split, "W"), "C": ("A", "B", "D", "S")})
    assert_closed(uncertain(problem, {"C.supply": 15, "H.flow": 0.15}), network)


def test_a_stream_that_no_utility_reaches_and_that_has_no_bypass():
    hot = [Stream("H", 400, 350, 10, 1, slack=30), Stream("K", 450, 300, 5, 1)]
    problem = problem_of(hot, [Stream("C", 300, 360, 10, 1, slack=40)])
    units = {"E": ("H", "C", 12), "W": ("K", "CU", 20)}
    network = routed(units, {"H": ("E",), "C": ("E",), "K": ("W",)}, E={"bypass": "none"})
    assert_closed(uncertain(problem, {"H.supply": 10, "K.flow": 0.1}), network)


@pytest.mark.parametrize(("seed", "key"), list(enumerate(EQUIPMENT)))
def test_the_index_with_each_key_of_the_equipment(seed, key):
    split = "fixed" if key in ("utility cp", "efficiency") else "free"  # which no split affects
    problem, network, _ = random_plant(seed, ("segments", split, "shells", key), matches=3)
    assert_closed(problem, network)


@pytest.mark.parametrize("seed", range(2))
def test_with_many_parameters_no_corner_of_a_proven_box_fails(seed):
    features = ("segments", "free", "shells", "no bypass", "exponent", "rf")
    problem, network, _ = random_plant(seed, features, parameters=10)
    lower, operator = assert_closed(problem, network).lower, Operator(problem, network)
    signs = np.random.default_rng(seed).choice([-1.0, 1.0], (2000, len(operator.box)))
    assert operator.violation(operator.box.point(signs, lower)).value.max() <= FEASIBLE


@pytest.mark.parametrize("seed", range(4))
def test_every_point_that_a_rule_cuts_away_works(seed, monkeypatch):
    """The box is too wide on purpose, so that a cut which goes too far meets a failure.

    A cut may pass between REFUTED and FEASIBLE, where a solver may say that a point fails. So the
    audit must then pass the rule's own operation.
    """
    problem, network, _ = random_plant(
        seed, [f for f in FEATURES if f != "phase change"], matches=3
    )
    upper, rng = flexibility(problem, network, repairs=False).upper, np.random.default_rng(0)
    removed = 0
    for part in Model(problem, network).parts():
        solver = GeneralSolver(part.model)
        proof = GeneralProver(solver).proof(1.3 * upper)
        monkeypatch.setattr(proof, "_try", lambda points: None)
        trials = recorded(proof, "_best_trial", monkeypatch)
        while proof._open and proof.cells < 25 and len(proof._dimensions):
            cell = proof._open.pop(0)
            before = {id(other) for other in proof._open}
            with np.errstate(all="ignore"):
                proof._examine(cell, Deadline())
            s = np.clip(rng.uniform(-1.5, 1.5, (120, len(cell.region.low))), -1, 1)
            points = cell.region.point(s[holds(cell.region, cell.region.point(s))])
            for other in proof._open:
                points = points if id(other) in before else points[~holds(other.region, points)]
            removed += len(points)
            for point in points[solver.violation(proof._points(points)) > FEASIBLE]:
                s = (point - cell.region.centre) / cell.region.radius
                whole, work = proof._points([point]), local_workspace(solver.rules)
                work.value[solver.rules.tape.inputs[: whole.size]] = whole[0]
                work.z[:] = trials[-1][0].rule @ np.append(1, s)
                evaluate(solver.rules, work, work.no_slope)
                assert solver.miss(whole, work.value[solver.rules.outputs][None]) <= 2 * FEASIBLE
    assert removed > 50


def assert_failures_are_kept(problem, network, delta, steps=20):
    """Follow points that fail down through the cells. Returns the most cuts that one cell had."""
    failing, most = [], 0
    for solver in Operator(problem, network).solvers:
        points = GeneralProver(solver).worst(delta, Deadline())
        failing += [(solver, point) for point in points[solver.violation(points) > 2 * FEASIBLE]]
    assert failing
    for solver, point in failing[:2]:
        proof = GeneralProver(solver).proof(delta)
        proof._try = lambda points: None
        while proof.cells < steps and not proof.obstacle:
            kept = [c for c in proof._open if holds(c.region, point[None, proof._dimensions])[0]]
            assert kept
            proof._open, most = [], max(most, len(kept[0].region.cuts))
            with np.errstate(all="ignore"):
                proof._examine(kept[0], Deadline())
    return most


@pytest.mark.parametrize("seed", [0, 1, 7])
def test_with_many_parameters_no_rule_cuts_away_a_point_that_just_fails(seed):
    features = ("segments", "free", "shells", "no bypass", "exponent", "rf")
    problem, network, _ = random_plant(seed, features, parameters=10)
    upper = flexibility(problem, network, repairs=False).upper
    assert_failures_are_kept(problem, network, 1.01 * upper, steps=10)


def test_a_free_split_with_35_parameters_is_proven_near_its_limit_and_not_beyond(shared):
    files = (shared / "large" / f"crude35free{part}.json" for part in ("", ".network"))
    problem, network = as_plant(*files)
    assert assert_failures_are_kept(problem, network, 1.84) > 1
    (solver,) = Operator(problem, network).solvers
    proof = GeneralProver(solver).proof(1.72)
    proof.run(Deadline())
    assert proof.proven


def test_a_far_index_is_sought_in_strides():
    problem, network = boiler(bypass="none")
    (solver,) = Operator(uncertain(problem, {"C.flow": 0.01, "H.supply": 1}), network).solvers
    bounds = PartBounds(solver, Deadline())
    bounds.search(1.0, 1.0)
    bounds.search(4.0, 4.0)
    assert list(bounds._searched) == [1.0, 1.5, 2.25, 3.375, 4.0]


def recorded(owner, name, monkeypatch):
    answers, method = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: answers.append(method(*given)) or answers[-1])
    return answers


def holds(region, points):
    s = (points - region.centre) / np.maximum(region.radius, 1e-300)
    inside = ((region.low <= points) & (points <= region.high)).all(axis=1)
    cuts = region.cuts[:, 0] + np.clip(s, -1, 1) @ region.cuts[:, 1:].T
    return inside & (cuts >= -1e-9).all(axis=1)


def test_cuts_and_their_bounds_hold_at_every_sample():
    """Each region is cut again, so that it comes to have more cuts than it may keep."""
    rng = np.random.default_rng(0)
    whole, most = Region.whole(-np.ones(6), np.ones(6)), 0
    points = np.clip(rng.uniform(-1.5, 1.5, (6000, 6)), -1, 1)
    region = whole
    for _ in range(120):
        inside = points[holds(region, points)]
        s = (inside - region.centre) / region.radius
        rows = np.column_stack([np.ones(len(s)), s])
        forms = rng.normal(size=(3, 7)) - [1, 0, 0, 0, 0, 0, 0]
        assert (rows @ forms.T <= highest(forms, region.cut)[0] + 1e-12).all()
        parts = region.parts(cuts_around(forms, forms[:2, 1:] + rng.normal(size=(2, 6)) / 4))
        positive = inside[(rows @ forms.T > 0).any(axis=1)]
        assert np.any([holds(part, positive) for part in parts], axis=0).all() or not len(positive)
        full = [part for part in parts if holds(part, points).sum() > 100]
        region = full[-1] if full else whole
        assert holds(region, region.point(region.middle)[None]).all()
        most = max(most, len(region.cuts))
    assert most == MOST_CUTS
