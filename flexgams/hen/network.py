"""A network: installed units on the stage-wise superstructure of Yee and Grossmann (1990)."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

from flexgams.errors import InputError
from flexgams.hen.problem import CostLaw, Problem, Utility
from flexgams.hen.validation import (
    MAX_STAGES,
    check_count,
    check_number,
    check_pair,
    require_design_data,
)


@dataclass(frozen=True)
class Unit:
    """An exchanger, with its area in m². Stage 1 is the hot end; heaters and coolers have none."""

    hot: str
    cold: str
    area: float
    stage: int | None = None

    @property
    def key(self) -> tuple[str, str, int | None]:
        """The unit's place in the superstructure."""
        return (self.hot, self.cold, self.stage)

    @property
    def label(self) -> str:
        return f"{self.hot}-{self.cold}" + ("" if self.stage is None else f" (stage {self.stage})")


@dataclass(frozen=True)
class Network:
    """Installed units. Arrays of duties follow their order."""

    units: tuple[Unit, ...]

    def __post_init__(self) -> None:
        seen = set()
        for number, unit in enumerate(self.units, 1):
            place = f"unit {number}, {unit.label}"
            check_number(f"{place}: area", unit.area, least=0)
            if unit.stage is not None:
                check_count(f"{place}: stage", unit.stage, most=MAX_STAGES)
            if unit.key in seen:
                raise InputError(f"{place}: the unit is listed twice")
            seen.add(unit.key)

    @property
    def area(self) -> float:
        return float(sum(unit.area for unit in self.units))

    @property
    def sizes(self) -> dict[str, float]:
        return {unit.label: unit.area for unit in self.units}

    def with_areas(self, areas: Iterable[float]) -> "Network":
        pairs = zip(self.units, areas, strict=True)
        return Network(tuple(replace(unit, area=float(area)) for unit, area in pairs))


def validate_network(problem: Problem, network: Network) -> None:
    """Refuse a network that does not belong to the problem, or a problem that cannot price it."""
    require_design_data(problem)
    for number, unit in enumerate(network.units, 1):
        place = f"unit {number}, {unit.label}"
        check_pair(problem, place, unit.hot, unit.cold)
        kind = problem.kind(unit.hot, unit.cold)
        if kind == "exchanger" and unit.stage is None:
            raise InputError(f"{place}: a match of two process streams needs a stage")
        if kind != "exchanger" and unit.stage is not None:
            raise InputError(f"{place}: a {kind} has no stage")


def steps(problem: Problem, network: Network) -> dict[str, list[list[int]]]:
    """For each process stream, its units in the order of flow. Units of one step are parallel.

    Heaters follow a cold stream's last match in series, the coldest utility first. Coolers follow
    a hot stream's last match, the warmest utility first. Nominal temperatures fix that order.
    """
    found: dict[str, dict[tuple[float, float, float, str], list[int]]] = {
        stream.name: {} for stream in problem.streams
    }
    for index, unit in enumerate(network.units):
        for name, partner, sign in ((unit.hot, unit.cold, 1), (unit.cold, unit.hot, -1)):
            if name in found:
                other = problem.by_name[partner]
                position = (
                    (1.0, -sign * other.supply, -sign * other.target, partner)
                    if unit.stage is None
                    else (0.0, sign * unit.stage, 0.0, "")
                )
                found[name].setdefault(position, []).append(index)
    return {name: [at[position] for position in sorted(at)] for name, at in found.items()}


def utilities_in_series(problem: Problem) -> tuple[list[Utility], list[Utility]]:
    """The hot and the cold utilities, each in the order in which `steps` has a stream meet them."""
    return (
        sorted(problem.hot_utilities, key=lambda u: (u.supply, u.target, u.name)),
        sorted(problem.cold_utilities, key=lambda u: (-u.supply, -u.target, u.name)),
    )


def broken_restrictions(problem: Problem, network: Network) -> list[str]:
    """Each restriction of the problem on the structure that the network does not keep."""
    pairs = {(unit.hot, unit.cold) for unit in network.units}
    broken = [f"the match {h}-{c} is forbidden" for h, c in problem.forbidden if (h, c) in pairs]
    broken += [
        f"the required match {h}-{c} is missing" for h, c in problem.required if (h, c) not in pairs
    ]
    branches = Counter(
        (name, unit.stage) for unit in network.units if unit.stage for name in (unit.hot, unit.cold)
    )
    whole = {stream.name for stream in problem.streams if not stream.split}
    broken += [
        f"{name} must not be split, but has {count} branches in stage {stage}"
        for (name, stage), count in branches.items()
        if count > 1 and name in whole
    ]
    if problem.max_units is not None and len(network.units) > problem.max_units:
        broken.append(f"{len(network.units)} units exceed the cap of {problem.max_units}")
    last = max((unit.stage or 0 for unit in network.units), default=0)
    if problem.stages is not None and last > problem.stages:
        broken.append(f"stage {last} lies beyond the problem's {problem.stages} stages")
    return broken


def cost_law(problem: Problem, unit: Unit) -> CostLaw:
    assert problem.cost is not None
    return problem.cost.law(problem.kind(unit.hot, unit.cold))


def capital_cost(problem: Problem, network: Network) -> float:
    """Annual cost of the installed units."""
    return float(sum(cost_law(problem, unit)(unit.area) for unit in network.units))


def rounded_up(area: float, digits: int) -> float:
    """To so many significant digits, so that the figure as written is the one that was proven."""
    if area <= 0:
        return 0.0
    decimals = min(digits - 1 - math.floor(math.log10(area)), 9)
    return round(math.ceil(area * 10.0**decimals) / 10.0**decimals, decimals)
