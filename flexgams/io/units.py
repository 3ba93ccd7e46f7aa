"""Units as engineers type them: kW/m2-K, kW/m^2/degC, W m-2 K-1, $/(kW y), Btu/(h °F).

In all of these the first symbol is the numerator and every later one divides it. General unit
libraries read kW/m2-K as a subtraction and kW/m2K as an unknown name, so this is done here.
"""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

_BTU = 1.05505585262
_SYMBOLS: dict[str, dict[str, float]] = {
    "energy": {"j": 1e-3, "kj": 1, "mj": 1e3, "gj": 1e6, "kcal": 4.1868, "mcal": 4186.8}
    | {"gcal": 4.1868e6, "btu": _BTU, "kbtu": 1e3 * _BTU, "mmbtu": 1e6 * _BTU},
    "power": {"w": 1e-3, "kw": 1, "mw": 1e3, "gw": 1e6},
    "time": {"s": 1, "sec": 1, "h": 3600, "hr": 3600},
    "year": dict.fromkeys(("y", "yr", "year", "a"), 1),
    "degree": dict.fromkeys(("k", "kelvin", "c", "oc", "celsius"), 1.0)
    | dict.fromkeys(("f", "of", "fahrenheit"), 5 / 9),
    "area": {"m2": 1, "sqm": 1, "ft2": 0.09290304, "sqft": 0.09290304},
    "mass": {"kg": 1, "t": 1e3, "lb": 0.45359237},
    "money": dict.fromkeys(("$", "us$", "usd", "€", "eur", "£", "gbp"), 1.0)
    | {"k$": 1e3, "k€": 1e3},
    "percent": {"%": 1, "pct": 1, "percent": 1},
}
_ATOMS = {
    symbol: (name, scale) for name, group in _SYMBOLS.items() for symbol, scale in group.items()
}
_ATOM = re.compile("|".join(map(re.escape, sorted(_ATOMS, key=len, reverse=True))))
_NOISE = re.compile(r"(?<=[a-z2])\^?-1|degrees?|deg|delta|per(?!cent)|[-\s°˚^*·⋅./_()\[\]]")

Dimension = frozenset[tuple[str, int]]


@dataclass(frozen=True)
class Unit:
    """`scale` converts to kW, K, m², kg, s and $. `first` is the numerator's symbol."""

    scale: float
    dimension: Dimension
    first: str

    def is_like(self, text: str) -> bool:
        other = parse_unit(text)
        return other is not None and other.dimension == self.dimension

    @property
    def thermometer(self) -> str:
        """K, C or F, for a unit of temperature."""
        return self.first.removeprefix("o")[0].upper()


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    plain = unicodedata.normalize("NFKC", text[:60].replace("º", "°")).lower().replace("−", "-")
    plain = _NOISE.sub("", plain)
    symbols = _ATOM.findall(plain)
    if not symbols or "".join(symbols) != plain:
        return None
    scale, powers = 1.0, Counter[str]()
    for position, symbol in enumerate(symbols):
        name, factor = _ATOMS[symbol]
        sign = -1 if position else 1
        scale *= factor**sign
        powers.update({"energy": sign, "time": -sign} if name == "power" else {name: sign})
    return Unit(scale, frozenset(item for item in powers.items() if item[1]), symbols[0])


def is_unit(text: str, like: str) -> bool:
    unit = parse_unit(text)
    return unit is not None and unit.is_like(like)
