"""A synthesis problem: streams, utilities, costs, restrictions and uncertainty.

Units are kW, kW/K, kW/(m² K), m², $/y and $/(kW y). Temperatures stay in the problem's own unit,
K or °C, because only their differences enter the physics.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from flexgams.hen.validation import validate
from flexgams.method.box import Box

Kind = Literal["exchanger", "heater", "cooler"]

FIELDS = ("supply", "target", "cp", "duty", "h", "price")
"""The numbers that describe a stream or a utility. Tables for the solvers keep this order."""

ISOTHERMAL_SPAN = 100.0
"""Kelvin that stand for the whole duty of a condensing or boiling stream, to measure a miss."""


@dataclass(frozen=True)
class Stream:
    """A process stream, with either `cp` or, if it condenses or boils at `supply`, a `duty`.

    A target range is written as its far end, `target`, and its width, `slack`: the stream may stop
    up to `slack` kelvin short of `target`. `h` may be None in a problem for energy targets alone.
    """

    name: str
    supply: float
    target: float
    cp: float | None = None
    h: float | None = None
    duty: float | None = None
    slack: float = 0.0
    split: bool = True

    @property
    def isothermal(self) -> bool:
        return self.cp is None

    @property
    def load(self) -> float:
        """Heat in kW between supply and target."""
        return (self.duty or 0.0) if self.cp is None else self.cp * abs(self.supply - self.target)

    @property
    def kw_per_kelvin(self) -> float:
        """Converts a miss in this stream's duty to kelvin."""
        return self.load / ISOTHERMAL_SPAN if self.cp is None else self.cp


@dataclass(frozen=True)
class Utility:
    """A utility of unlimited flow. When its supply moves, its outlet moves by the same amount."""

    name: str
    supply: float
    target: float
    h: float | None = None
    price: float | None = None


@dataclass(frozen=True)
class CostLaw:
    """Annual cost of one unit: fixed + coefficient · area^exponent."""

    fixed: float
    coefficient: float
    exponent: float

    def __call__(self, area: float) -> float:
        return float(self.fixed + self.coefficient * area**self.exponent)


@dataclass(frozen=True)
class Costs:
    """Cost laws by kind of unit. Heaters and coolers default to the exchangers' law."""

    exchanger: CostLaw
    heater: CostLaw | None = None
    cooler: CostLaw | None = None

    def law(self, kind: Kind) -> CostLaw:
        return {"heater": self.heater, "cooler": self.cooler}.get(kind) or self.exchanger


@dataclass(frozen=True)
class Problem:
    """A validated problem.

    Parameters of `uncertainty` are named "<stream or utility>.<field>", where the field is supply,
    target, cp, duty, h or price. `forbidden` and `required` hold (hot, cold) pairs of names, which
    may be utilities. `notes` are the defaults that a reader applied and what it could not model.
    """

    hot: tuple[Stream, ...]
    cold: tuple[Stream, ...]
    hot_utilities: tuple[Utility, ...] = ()
    cold_utilities: tuple[Utility, ...] = ()
    cost: Costs | None = None
    emat: float = 1.0
    stages: int | None = None
    uncertainty: Box = field(default_factory=Box)
    forbidden: tuple[tuple[str, str], ...] = ()
    required: tuple[tuple[str, str], ...] = ()
    max_units: int | None = None
    temperature_unit: Literal["K", "C"] = "K"
    name: str = "problem"
    source: str = ""
    notes: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        validate(self)

    @property
    def streams(self) -> tuple[Stream, ...]:
        return self.hot + self.cold

    @property
    def utilities(self) -> tuple[Utility, ...]:
        return self.hot_utilities + self.cold_utilities

    @cached_property
    def by_name(self) -> dict[str, Stream | Utility]:
        return {s.name: s for s in self.streams} | {u.name: u for u in self.utilities}

    @cached_property
    def hot_names(self) -> frozenset[str]:
        """Streams and utilities that give heat."""
        return frozenset([s.name for s in self.hot] + [u.name for u in self.hot_utilities])

    def is_utility(self, name: str) -> bool:
        return isinstance(self.by_name[name], Utility)

    def kind(self, hot: str, cold: str) -> Kind:
        if self.is_utility(hot):
            return "heater"
        return "cooler" if self.is_utility(cold) else "exchanger"

    def certain(self) -> "Problem":
        """The same problem without its uncertainty."""
        return replace(self, uncertainty=Box())
