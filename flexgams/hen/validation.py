"""Every check of a problem's data, made once when the problem is built."""

from __future__ import annotations

import math
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from flexgams.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from flexgams.hen.problem import Problem, Stream, Utility
    from flexgams.method.box import Parameter

MAX_STREAMS = 5000
MAX_STAGES = 200
MAX_MAGNITUDE = 1e15


class DataError(InputError):
    """An error in one datum. `subject` lets a reader say where in its file that datum stands."""

    subject: tuple[str, ...] = ()


@contextmanager
def about(*subject: str) -> Iterator[None]:
    """Give any error in the block a subject: (name, field), (setting,) or (rule, hot, cold)."""
    try:
        yield
    except DataError:
        raise
    except InputError as error:
        located = DataError(str(error))
        located.subject = subject
        raise located from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A "did you mean" clause for an error message, or nothing."""
    by_case = {name.casefold(): name for name in known}
    close = get_close_matches(word.casefold(), by_case, n=1)
    return f"; did you mean {by_case[close[0]]!r}?" if close else ""


def is_moderate(value: Any) -> bool:
    """Finite and within MAX_MAGNITUDE. An integer may be too large even to become a float."""
    return bool(abs(value) <= MAX_MAGNITUDE)


def check_number(
    place: str, value: object, *, above: float | None = None, least: float | None = None
) -> None:
    """Refuse anything but a finite number within the given bound."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{place} must be a number, not {value!r}")
    if not is_moderate(value):
        raise InputError(f"{place} must be finite and at most {MAX_MAGNITUDE:g} in size")
    number = float(value)
    if above is not None and number <= above:
        raise InputError(f"{place} must be above {above:g}, not {number:g}")
    if least is not None and number < least:
        raise InputError(f"{place} must be at least {least:g}, not {number:g}")


def check_count(place: str, value: object, *, least: int = 1, most: float = math.inf) -> None:
    """Refuse anything but a whole number within the given bounds."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{place} must be a whole number, not {value!r}")
    if int(value) < least:
        raise InputError(f"{place} must be at least {least}, not {value}")
    if int(value) > most:
        raise InputError(f"{place} must be at most {most:,}, not {value}")


def validate(problem: Problem) -> None:
    if problem.temperature_unit not in ("K", "C"):
        raise InputError(f"temperature_unit must be 'K' or 'C', not {problem.temperature_unit!r}")
    if not problem.streams:
        raise InputError("the problem has no process stream")
    count = len(problem.streams) + len(problem.utilities)
    check_count("the number of streams and utilities", count, most=MAX_STREAMS)
    _check_names(problem)
    for stream in problem.streams:
        _check_stream(problem, stream)
    for utility in problem.utilities:
        _check_utility(problem, utility)
    _check_settings(problem)
    _check_matches(problem)
    seen: set[str] = set()
    for parameter in problem.uncertainty:
        if parameter.name in seen:
            raise InputError(f"uncertainty of {parameter.name!r} is given twice")
        seen.add(parameter.name)
        name, _, field = parameter.name.rpartition(".")
        with about(name, f"{field} ±"):
            _check_parameter(problem, parameter)


def require_design_data(problem: Problem) -> None:
    """Refuse a problem that is complete only for energy targets."""
    for item in problem.by_name.values():
        if item.h is None:
            raise InputError(
                f"{_place(problem, item)}: the film coefficient h is missing; "
                "add it, or pass --film-coefficient"
            )
    for utility in problem.utilities:
        if utility.price is None:
            raise InputError(
                f"{_place(problem, utility)}: the price is missing; "
                "add it, or pass --hot-price and --cold-price"
            )
    if problem.cost is None:
        raise InputError("cost: the cost law of an exchanger is missing")


def _place(problem: Problem, item: Stream | Utility) -> str:
    side = "hot" if item.name in problem.hot_names else "cold"
    return f"{side} {'utility' if problem.is_utility(item.name) else 'stream'} {item.name!r}"


def _check_names(problem: Problem) -> None:
    seen: set[str] = set()
    for name in [s.name for s in problem.streams] + [u.name for u in problem.utilities]:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"every stream and utility needs a name; found {name!r}")
        if name in seen:
            raise InputError(f"the name {name!r} is used twice")
        seen.add(name)


def _check_field(problem: Problem, item: Stream | Utility, field: str, **bound: float) -> None:
    with about(item.name, field):
        check_number(f"{_place(problem, item)}: {field}", getattr(item, field), **bound)


def _check_temperatures(problem: Problem, item: Stream | Utility) -> None:
    zero = 0.0 if problem.temperature_unit == "K" else -273.15
    _check_field(problem, item, "supply", least=zero)
    _check_field(problem, item, "target", least=zero)
    if item.h is not None:
        _check_field(problem, item, "h", above=0)
    is_hot = item.name in problem.hot_names
    with about(item.name, "target"):
        if item.target > item.supply if is_hot else item.target < item.supply:
            change = "warms up" if is_hot else "cools down"
            place = _place(problem, item)
            raise InputError(f"{place} {change}, from {item.supply:g} to {item.target:g}")


def _check_stream(problem: Problem, stream: Stream) -> None:
    place = _place(problem, stream)
    _check_temperatures(problem, stream)
    span = abs(stream.supply - stream.target)
    with about(stream.name, "cp"):
        if (stream.cp is None) == (stream.duty is None):
            raise InputError(f"{place} needs either cp or, if it condenses or boils, a duty")
        _check_field(problem, stream, "duty" if stream.isothermal else "cp", above=0)
        if stream.isothermal and span:
            raise InputError(f"{place} changes temperature, so it needs cp in place of a duty")
        if not stream.isothermal and not span:
            raise InputError(
                f"{place} has supply = target; if it condenses or boils, give its duty"
            )
    with about(stream.name, "target"):
        check_number(f"{place}: the width of the target range", stream.slack, least=0)
        if stream.slack > span + 1e-9:
            raise InputError(f"{place}: the target range reaches past the supply temperature")


def _check_utility(problem: Problem, utility: Utility) -> None:
    _check_temperatures(problem, utility)
    if utility.price is not None:  # a negative price is a credit, as for raising steam
        _check_field(problem, utility, "price")


def _check_settings(problem: Problem) -> None:
    with about("emat"):
        check_number("emat", problem.emat, least=0)
    for setting, most in (("stages", MAX_STAGES), ("max_units", math.inf)):
        if getattr(problem, setting) is not None:
            with about(setting):
                check_count(setting, getattr(problem, setting), most=most)
    if problem.cost is None:
        return
    for kind in ("exchanger", "heater", "cooler"):
        law = problem.cost.law(kind)
        for term in ("fixed", "coefficient"):
            with about(f"{kind} {term}"):
                check_number(f"cost of {kind}: {term}", getattr(law, term), least=0)
        with about(f"{kind} exponent"):
            check_number(f"cost of {kind}: exponent", law.exponent, above=0)
            if law.exponent > 3:
                raise InputError(
                    f"cost of {kind}: exponent must be at most 3, not {law.exponent:g}"
                )


def check_pair(problem: Problem, place: str, hot: str, cold: str) -> None:
    """Refuse a pair of names that cannot exchange heat."""
    for name in (hot, cold):
        if name not in problem.by_name:
            hint = suggestion(str(name), problem.by_name)
            raise InputError(f"{place}: there is no stream or utility {name!r}{hint}")
    if hot not in problem.hot_names:
        raise InputError(f"{place}: {hot!r} is cold but stands on the hot side")
    if cold in problem.hot_names:
        raise InputError(f"{place}: {cold!r} is hot but stands on the cold side")
    if problem.is_utility(hot) and problem.is_utility(cold):
        raise InputError(f"{place}: both sides are utilities")


def _check_matches(problem: Problem) -> None:
    for word, pairs in (("forbidden", problem.forbidden), ("required", problem.required)):
        for hot, cold in pairs:
            with about(word, hot, cold):
                check_pair(problem, f"{word} match {hot}-{cold}", hot, cold)
    required = set(problem.required)
    for hot, cold in problem.forbidden:
        with about("forbidden", hot, cold):
            if (hot, cold) in required:
                raise InputError(f"the match {hot}-{cold} is both forbidden and required")
    with about("max_units"):
        if problem.max_units is not None and problem.max_units < len(required):
            raise InputError(f"max_units is {problem.max_units}, but {len(required)} are required")


def uncertain_fields(item: Stream | Utility) -> tuple[str, ...]:
    """The fields of a stream or utility that may be uncertain."""
    if hasattr(item, "price"):
        return ("supply", "h", "price")
    return ("supply", "duty", "h") if item.isothermal else ("supply", "target", "cp", "h")


def stays_positive(parameter: str) -> bool:
    """Whether the parameter of this name is a flow, a duty or a film coefficient."""
    return parameter.endswith((".cp", ".duty", ".h"))


def _check_parameter(problem: Problem, parameter: Parameter) -> None:
    place = f"uncertainty of {parameter.name!r}"
    name, _, field = parameter.name.rpartition(".")
    if name not in problem.by_name:
        hint = suggestion(name, problem.by_name)
        raise InputError(f"{place}: there is no stream or utility {name!r}{hint}")
    item = problem.by_name[name]
    if field not in uncertain_fields(item):
        allowed = ", ".join(uncertain_fields(item))
        raise InputError(f"{place}: what can be uncertain for {name!r} is {allowed}")
    if getattr(item, field) is None:
        raise InputError(f"{place}: {name!r} has no {field}")
    if parameter.nominal != getattr(item, field):
        raise InputError(f"{place}: its nominal value differs from that of {name!r}")
    check_number(f"{place}: the deviation down", parameter.down, least=0)
    check_number(f"{place}: the deviation up", parameter.up, least=0)
    if stays_positive(parameter.name) and parameter.down >= parameter.nominal:
        raise InputError(f"{place}: a deviation of 100 % or more takes {field} to zero or below")
