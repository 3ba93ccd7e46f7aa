"""What a user may say about a problem file beside the file itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword options of `read_problem`. Each is also a flag.

    `emat`, `stages`, `max_units`, `cost` (fixed, coefficient, exponent) and `hours` replace what
    the file says. `film_coefficient`, `hot_price`, `cold_price` and `temperature_unit` fill its
    gaps. `uncertainty` maps a field, for all streams, or a parameter to its deviation, as in
    `{"supply": 10, "H1.cp": "5%"}`. `decimal` is "point" or "comma", and `sheet` names the sheet
    of streams. With `targets_only`, nothing is assumed about film coefficients and money.
    """

    emat: float | None = None
    stages: int | None = None
    max_units: int | None = None
    cost: Sequence[float] | None = None
    hours: float | None = None
    film_coefficient: float | None = None
    hot_price: float | None = None
    cold_price: float | None = None
    temperature_unit: str | None = None
    uncertainty: Mapping[str, object] | None = None
    decimal: str | None = None
    sheet: str | None = None
    targets_only: bool = False
