"""The search's price of a network is the model's, for every feature of a plant."""

import math
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from random_plants import EQUIPMENT, FEATURES, random_plant
from small_cases import routed

from flexgams import Split, read_problem
from flexgams.data.costing.capital import capital_cost
from flexgams.data.costing.changes import changes
from flexgams.data.costs import CostLaw, MatchCost
from flexgams.data.network import Network
from flexgams.data.values import NO_UNITS, cases
from flexgams.model.network import Model
from flexgams.search.annealing.walks import PartSizer
from flexgams.search.building import assemble, build
from flexgams.search.instance import Instance
from flexgams.search.points import cost_samples
from flexgams.search.topology.existing import Scope
from flexgams.search.topology.given import parts_of
from flexgams.solve.operator import Operator
from flexgams.solve.studies.costing import costing
from flexgams.uncertainty.factors import Period

SEEDS = range(8)
ZIRNGAST = Path(__file__).parents[2] / "benchmarks" / "records" / "zirngast2018.json"
LIMITS = "limit", "limited bypass"
ALL_FEATURES = {
    "version 2": FEATURES,
    "version 3": (*FEATURES, *(feature for feature in EQUIPMENT if feature not in LIMITS)),
    "limits": ("segments", "fixed", "shells", "exponent", *LIMITS),
}


def plant(seed, features):
    """Without uncertainty, but with a period that has other films and another fouling."""
    problem, network, _ = random_plant(seed, features, matches=3)
    values = {f"{stream.name}.h": 1.3 * stream.h for stream in problem.streams}
    costs = replace(
        problem.cost,
        added_area=CostLaw(300, 90, 0.9),
        added_capacity=CostLaw(200, 3, 1),
        matches=(MatchCost("H0", "C0", 700),),
    )
    periods = (Period("as rated", 3), Period("clean", 1, values)) * (seed % 2)
    problem = replace(problem.certain(), periods=periods, cost=costs)
    return replace(problem, max_shell_area=[None, 40][seed % 3 == 0]), replace(
        network, uncertainty=()
    )


def prices(problem, existing, topology):
    """In $/y of utilities and new capital: the search's, and the model's for what it builds."""
    instance = Instance(problem, routed=True, scope=Scope(existing))
    samples = cost_samples(problem, 0, existing)
    sizer = PartSizer(instance, samples, samples[:0])
    parts = parts_of(instance, topology, {label: label for label in existing.sizes})
    sizings = {part: sizer.size(part) for part in parts}
    searched = sum(sizing.cost for sizing in sizings.values()) if parts else math.inf
    if searched == math.inf or any(s.shortfalls or s.cramped for s in sizings.values()):
        return math.inf, math.nan
    network, successors = assemble(instance, (build(instance, *s, 1) for s in sizings.items()))
    made = changes(problem, existing, network, successors)
    modelled = sum(change.cost for change in made) - capital_cost(problem, network)
    for case in cases(problem, network):
        operator = Operator(case.problem, case.network)
        modelled += case.weight * operator.operate(operator.box.nominal).value[0]
    return searched - len(made) * instance.record["nuisance"][0], modelled


def as_it_stands(network):
    return network, network


def enlarged(network):
    def smaller(unit):
        sizes = {key: getattr(unit, key) for key in ("area", "hot_dp", "cold_dp")}
        return replace(unit, **{key: size and 0.6 * size for key, size in sizes.items()})

    return replace(network, units=tuple(map(smaller, network.units))), network


def uprated(network):
    units = (replace(u, capacity=u.capacity and 0.6 * u.capacity) for u in network.units)
    return replace(network, units=tuple(units)), network


def new(network):
    return NO_UNITS, Network(network.units, network.routes)


@pytest.mark.parametrize(
    ("job", "version"),
    [*product((as_it_stands, enlarged, new), ALL_FEATURES), (uprated, "version 3")],
)
def test_the_search_and_the_model_agree(job, version):
    """Both solve locally. So for one plant the search may be a little dearer, and for one the model
    may find no operation of areas that have next to no room."""
    pairs = []
    for seed in SEEDS:
        problem, network = plant(seed, ALL_FEATURES[version])
        pairs.append(prices(problem, *job(network)))
    searched, modelled = np.array([pair for pair in pairs if pair[0] < math.inf]).T
    excess = (searched / modelled - 1)[np.isfinite(modelled)]
    assert len(excess) >= max(len(SEEDS) / 2, len(searched) - 1)
    assert -2e-3 < excess.min() <= excess.max() < 1e-2
    assert np.sum(excess > 2e-3) <= 1


def test_a_branch_that_is_nearly_shut_at_some_samples_does_not_spoil_the_sizing():
    """The heater beside the exchangers is needed only at some points."""
    problem = read_problem(ZIRNGAST)
    units = {"A": ("H1", "C2", 1), "B": ("H3", "C2", 1), "W": ("H3", "CU", 1), "S": ("HU", "C2", 1)}
    routes = {"H1": ("A",), "H3": ("W", "B"), "C2": (Split((("B", "A"), ("S",)), "free"),)}
    network = routed(units, routes)
    problem = Model(problem, network).part(list(routes)).model.problem
    instance, costs = Instance(problem, routed=True), []
    (part,) = parts_of(instance, network, {})
    for seed in range(4):
        samples = cost_samples(problem, seed)
        sizing = PartSizer(instance, samples, samples[:0]).size(part)
        built = assemble(instance, [build(instance, part, sizing)])[0]
        costs += [
            sizing.cost,
            costing(problem, built, samples=1024, seed=0, distribution="normal")[0].expected_tac,
        ]
    assert max(costs) < 1.004 * min(costs)


def test_the_model_opens_a_branch_that_is_shut_at_the_nominal_point():
    """The cooler beside A pays at about half of the samples. The search's sizing finds that."""
    problem = read_problem(ZIRNGAST)
    units = {"A": ("H4", "C1", 323.2), "B": ("H5", "C1", 242.7), "D": ("H6", "C1", 129.3)}
    units |= {"V": ("H4", "CU", 26.9), "W": ("H6", "CU", 20.8), "S": ("HU", "C1", 76.9)}
    routes = {"H4": (Split((("A",), ("V",)), "free"),), "H5": ("B",), "H6": ("W", "D")}
    routes["C1"] = (Split((("A",), ("D", "B")), "free"), "S")
    model = Model(problem, routed(units, routes)).part(list(routes)).model
    instance, samples = Instance(model.problem, routed=True), cost_samples(model.problem, 0)
    (part,) = parts_of(instance, model.network, {})
    found = costing(model.problem, model.network, samples=1024, seed=0, distribution="normal")[0]
    sized = PartSizer(instance, samples, samples[:0]).size(part).cost
    assert found.expected_tac == pytest.approx(sized, rel=1e-3)
