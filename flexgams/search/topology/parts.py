"""Parts as plain data, and the way between their codes and routes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flexgams.core.arrays import Floats, Ints
from flexgams.search.topology.codes import (
    ARTIFICIAL,
    COLD,
    HOT,
    PIPE,
    decode,
    decode_link,
    status_of,
)
from flexgams.search.topology.routing import FIRST_PLACE, place_beside


@dataclass(frozen=True, order=True)
class Part:
    """The topology of streams that are joined: its units' sorted codes."""

    streams: tuple[int, ...]
    codes: tuple[int, ...]

    @cached_property
    def real_codes(self) -> tuple[int, ...]:
        return tuple(code for code in self.codes if decode(code)[0] < ARTIFICIAL)

    @cached_property
    def origins(self) -> tuple[int, ...]:
        return tuple(sorted(origin for code in self.codes if (origin := decode(code)[3])))

    @cached_property
    def pairs(self) -> tuple[tuple[int, int], ...]:
        """The hot and the cold item of each unit: its structure, whatever the order."""
        return tuple(sorted(decode(code)[1:3] for code in self.real_codes))

    @cached_property
    def branchings(self) -> int:
        """On routes, the branches beside the first of each split."""
        return sum(decode_link(code, side)[1] % 2 for code in self.codes for side in (HOT, COLD))

    @cached_property
    def counts(self) -> tuple[int, int, int]:
        """Its units, its new units, and its changes less the existing units that it holds.

        So an existing unit that no part holds is a change too, and the counts of parts add up.
        """
        new = sum(not decode(code)[3] for code in self.real_codes)
        changes = sum(
            (status_of(code) > 0) - 1 + decode_link(code, HOT)[3] + decode_link(code, COLD)[3]
            for code in (self.codes if self.origins else ())
            if decode(code)[3]
        )
        return len(self.real_codes), new, new + changes


def total_counts(parts: Iterable[Part]) -> Ints:
    return np.array([(0, 0, 0), *(part.counts for part in parts)]).sum(axis=0)


class Placement(NamedTuple):
    """A unit of a topology before it has a code. Pairs are for its hot and its cold side."""

    ends: tuple[int, int]
    places: tuple[int, int]
    rules: tuple[int, int] = (0, 0)
    origin: int = 0
    status: int = 0


@dataclass(frozen=True)
class Shortfall:
    """Heat that a stream lacks or cannot get rid of, and the point at which that is most."""

    stream: int
    kw: float
    point: Floats


@dataclass(frozen=True)
class Sizing:
    """A part's cost, with the area and shells of each real unit. It is infinite if none work.

    `shares` has, by code, side and depth, the share of the stream that takes the unit's branch.
    `idle` is the code of a unit, or an enlargement, that does next to nothing, or 0. `cramped`
    holds the origins of units that are too small and must not grow. `capacities` are in kW, and 0
    for a unit without one. An area that is `exact` is built as it is, with no margin. `flows` are
    the reference flows that were sized for, by code and side.
    """

    cost: float
    areas: tuple[float, ...] = ()
    shells: tuple[int, ...] = ()
    shares: Sequence[Sequence[Sequence[float]]] = ()
    shortfalls: tuple[Shortfall, ...] = ()
    cramped: tuple[int, ...] = ()
    idle: int = 0
    capacities: tuple[float, ...] = ()
    exact: tuple[bool, ...] = ()
    flows: Sequence[Sequence[float]] = ()


def lined_up(codes: Sequence[int], stream: int, side: int) -> list[tuple[int, int]]:
    """On routes, from the hot end: the index of each code on a stream, and the joint before it."""
    links = sorted(
        (decode_link(code, side)[:2], index)
        for index, code in enumerate(codes)
        if decode(code)[1 + side] == stream and (decode(code)[0] in (0, PIPE))
    )
    return [(index, joint) for (_, joint), index in links]


def places_of(joints: Sequence[int]) -> list[int]:
    """The places of units in a row, from the joint before each."""
    places = [FIRST_PLACE]
    for joint in joints[1:]:
        places.append(place_beside(places[-1], joint, 2))
    return places[: len(joints)]


def placements_of(part: Part, routed: bool) -> list[Placement]:
    """One for each of its codes."""
    places = [[2 * decode(code)[0]] * 2 for code in part.codes]
    for stream in part.streams if routed else ():
        for side in (HOT, COLD):
            line = lined_up(part.codes, stream, side)
            for (index, _), place in zip(line, places_of([j for _, j in line]), strict=True):
                places[index][side] = place
    placements = []
    for code, (hot_place, cold_place) in zip(part.codes, places, strict=True):
        _, hot, cold, origin = decode(code)
        rules = decode_link(code, HOT)[2], decode_link(code, COLD)[2]
        placements.append(
            Placement((hot, cold), (hot_place, cold_place), rules, origin, status_of(code))
        )
    return placements
