"""Readings that no fouling can explain, and what else a user has to be told of a fit."""

from collections.abc import Iterator

import numpy as np

from flexgams.calibrate.estimates import NOISY, SensorFault, UnitFouling, jumps, scatter
from flexgams.calibrate.gauges import FOULING_RANGE
from flexgams.calibrate.reconcile import Reconciliation
from flexgams.core.errors import InputError
from flexgams.data.display import Display
from flexgams.data.history.readings import Account, quantity_of
from flexgams.data.network import Network
from flexgams.numerics.smoother import LEVEL

UNEXPLAINED = 4.0
"""No fouling explains readings that typically miss the equations by so many σ."""

SWAP_GAIN = 20.0
"""How many times less squared misfit a swap must leave than the best single fault."""


def refuse_swapped(fitted: Reconciliation, account: Account) -> None:
    """Before the fit: two thermometers whose exchange mends the mean day, as no one fault does."""
    gauges, free = fitted.gauges, fitted.priors()[LEVEL] * ~fitted.gauges.is_meter
    precision, pull = (part.mean(axis=0) for part in gauges.linearise())
    damped = np.linalg.inv(np.eye(len(free)) + precision * free)
    precision, pull = damped @ precision, damped @ pull
    misfit, diagonal = pull @ np.linalg.pinv(precision, 1e-9) @ pull, precision.diagonal()
    after_fault = misfit - np.max(gauges.is_meter * pull**2 / (diagonal + 1e-9))
    is_thermometer = gauges.is_meter & [quantity_of(name) == "supply" for name in gauges.names]
    levels = np.where(is_thermometer, np.median(gauges.readings, axis=0), np.nan)
    gaps = np.nan_to_num(levels[:, None] - levels)
    after_swap = misfit - 2 * gaps * (pull[:, None] - pull)
    after_swap += gaps**2 * (diagonal[:, None] + diagonal - 2 * precision)
    if after_fault > SWAP_GAIN * max(after_swap.min(), 1.0):
        swapped = divmod(after_swap.argmin(), len(free))
        pair = sorted(account.columns[gauges.names[g]] for g in swapped)
        raise InputError(
            f"{account.source}: the heat balances only close if {' and '.join(pair)} change "
            "places; check their names in the map"
        )


def refuse_unexplained(fitted: Reconciliation, account: Account, faults: list[SensorFault]) -> None:
    noise, gauges = scatter(fitted), fitted.gauges
    rf = np.median(gauges.states[:, gauges.equations.fouling], axis=0)
    fouling = np.log1p(rf / gauges.equations.clean)
    if noise and (typical := np.median(list(noise.values()))) > UNEXPLAINED:
        worst = ", ".join(account.columns[n] for n in sorted(noise, key=lambda n: -noise[n])[:4])
        cause = f"they miss the heat balances by {typical:.0f} σ, most of all {worst}"
    elif fitted.used.mean() < 0.5:
        cause = "on most days they fit no steady state"
    elif len(faults) > max(2, gauges.is_meter.sum() / 3):
        cause = f"{', '.join(account.columns[fault.name] for fault in faults)} would all be wrong"
    elif fouling.min() < FOULING_RANGE[0] + 0.01:
        tag = gauges.equations.units[fouling.argmin()].label
        cause = f"{tag} would need more than {np.exp(-FOULING_RANGE[0]):.0f} times its clean U"
    else:
        return
    raise InputError(
        f"{account.source}: no fouling can explain these readings: {cause}. Check the map's "
        "names, units, design readings and sigma, and the network's routes and areas"
    )


def warnings(
    fitted: Reconciliation,
    foulings: list[UnitFouling],
    network: Network,
    account: Account,
    show: Display,
) -> Iterator[str]:
    gauges, u = fitted.gauges, "kW/(m² K)"
    for unit, clean in zip(foulings, gauges.equations.clean, strict=True):
        if unit.is_negative:
            day = unit.high.argmin()
            yield (
                f"{unit.tag} has a negative rf, {show(unit.rf[day], 'm² K/kW')} on "
                f"{account.date(fitted.times[day])}: its clean U of {show(1 / clean, u)} is too "
                f"low, and {show(1 / (clean + unit.rf[day]), u)} would fit. The written network "
                "keeps the stated U, with an rf of at least 0"
            )
    for index, unit in enumerate(foulings):
        days = [event.day for event in jumps(fitted, 1) if event.gauge == index]
        if days and not gauges.is_bypassed[index]:
            dates = ", ".join(map(account.date, fitted.times[days]))
            yield f"the rf of {unit.tag} jumps up on {dates}; a bypass or a meter may be the cause"
    if noisy := [account.columns[name] for name, times in scatter(fitted).items() if times > NOISY]:
        yield f"these scatter more than their sigma says, and count for less: {', '.join(noisy)}"
    if bypassed := [unit.tag for unit in foulings if unit.basis == "bypass"]:
        yield (
            f"an open bypass would look like fouling at {', '.join(bypassed)}; map its share to "
            f"{bypassed[0]}.bypass, or say that it stays shut with --shut {bypassed[0]}"
        )
    if unseen := [unit.tag for unit in foulings if unit.basis == "unseen"]:
        yield f"the readings tell nothing of {', '.join(unseen)}, whose stated rf and range stay"
    seen = {unit.tag for unit in foulings} - {*unseen}
    if twice := [e.tag for e in network.uncertainty if e.field == "u" and e.tag in seen]:
        yield f"{', '.join(twice)} keep their range of U; if that stood for fouling, remove it"
