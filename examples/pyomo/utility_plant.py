"""The utility plant of a chemical site: which boilers, turbines and chillers to buy, and how large.

The data are invented, at plausible sizes. Flows are in MW and money in k$ a year. Twenty-three
parameters are uncertain: 17 loads, the waste heat, the grid's and the gas main's limits, and three
prices. Run this file to compare the nominal design with the three flexible ones.
"""

import sys
from pathlib import Path

import pyomo.environ as pyo

import flexgams

CARRIERS = ["gas", "high", "medium", "low", "power", "cold"]  # the middle three are steam
LOADS = {
    ("cracker", "high"): 22, ("cracker", "medium"): 8, ("cracker", "power"): 6,
    ("cracker", "cold"): 4, ("polymer", "medium"): 14, ("polymer", "low"): 6,
    ("polymer", "power"): 7, ("polymer", "cold"): 3, ("solvents", "high"): 6,
    ("solvents", "medium"): 10, ("solvents", "low"): 12, ("solvents", "power"): 3,
    ("dryers", "low"): 9, ("dryers", "power"): 2, ("offices", "low"): 3,
    ("offices", "power"): 1, ("offices", "cold"): 2,
}  # fmt: skip
# unit: (fixed cost, cost per MW, largest size in MW, what one MW of load makes (+) and takes (-))
UNITS = {
    "high_boiler": (300, 22, 70, {"high": 1, "gas": -1.11}),
    "medium_boiler": (220, 18, 40, {"medium": 1, "gas": -1.09}),
    "oil_boiler": (150, 12, 30, {"high": 1}),
    "electric_boiler": (90, 8, 15, {"low": 1, "power": -1.01}),
    "gas_turbine": (700, 110, 15, {"power": 1, "high": 1.4, "gas": -3.0}),
    "steam_turbine": (180, 60, 6, {"power": 1, "high": -8, "low": 6.9}),
    "diesel_engine": (60, 45, 8, {"power": 1}),
    "electric_chiller": (80, 30, 10, {"cold": 1, "power": -0.25}),
    "absorption_chiller": (120, 45, 8, {"cold": 1, "low": -1.4}),
}
OIL = {"oil_boiler": 1.15, "diesel_engine": 2.6}

UNCERTAIN = {
    "load_at": "15%",
    "waste_heat": (6, None),  # it can only fall short
    "limit": "10%",
    "price": "25%",
}


def utility_plant():
    m = pyo.ConcreteModel("utility plant")
    m.load_at = pyo.Param(list(LOADS), initialize=LOADS, mutable=True)
    m.waste_heat = pyo.Param(initialize=12, mutable=True)
    m.limit = pyo.Param(["gas", "power"], initialize={"gas": 125, "power": 12}, mutable=True)
    prices = {"gas": 200, "power": 640, "oil": 380}
    m.price = pyo.Param(list(prices), initialize=prices, mutable=True)

    m.built = pyo.Var(list(UNITS), domain=pyo.Binary)
    m.size = pyo.Var(list(UNITS), domain=pyo.NonNegativeReals)
    m.run = pyo.Var(list(UNITS), domain=pyo.NonNegativeReals)
    m.bought = pyo.Var(["gas", "power"], bounds=lambda m, carrier: (0, m.limit[carrier]))
    m.let_down = pyo.Var(["high", "medium", "low"], domain=pyo.NonNegativeReals)  # low: vented

    @m.Constraint(list(UNITS))
    def exists(m, unit):
        return m.size[unit] <= UNITS[unit][2] * m.built[unit]

    @m.Constraint(list(UNITS))
    def capacity(m, unit):
        return m.run[unit] <= m.size[unit]

    @m.Constraint(CARRIERS)
    def balance(m, carrier):
        other_sources = {
            "gas": m.bought["gas"],
            "power": m.bought["power"],
            "high": -m.let_down["high"],
            "medium": m.let_down["high"] - m.let_down["medium"] + m.waste_heat,
            "low": m.let_down["medium"] - m.let_down["low"],
        }
        made = sum(UNITS[unit][3].get(carrier, 0) * m.run[unit] for unit in UNITS)
        used = sum(m.load_at[plant, kind] for plant, kind in LOADS if kind == carrier)
        return made + other_sources.get(carrier, 0) == used

    capital = sum(UNITS[u][0] * m.built[u] + UNITS[u][1] * m.size[u] for u in UNITS)
    energy = sum(m.price[carrier] * m.bought[carrier] for carrier in m.bought)
    oil = m.price["oil"] * sum(OIL[unit] * m.run[unit] for unit in OIL)
    m.cost = pyo.Objective(expr=capital + energy + oil)
    return m


def flowsheet():
    return flexgams.from_pyomo(
        utility_plant(), uncertain=UNCERTAIN, design=["size"], topology=["built"]
    )


def units(result):
    return [unit for unit in UNITS if result.design[f"built[{unit}]"]]


if __name__ == "__main__":
    plant = flowsheet()
    results = [flexgams.design(plant, nominal=True)]
    for method in ("one-scenario", "two-scenario", "adaptive"):
        results.append(flexgams.design(plant, method=method))
    for result in results:
        print(
            f"{result.method:<13} index {result.flexibility_index:.3f} ({result.proof}), "
            f"expected cost {result.expected_objective:,.0f}, "
            f"{result.monte_carlo.infeasible} samples infeasible: {', '.join(units(result))}"
        )
    if len(sys.argv) > 1:  # a folder for the plots of the two growth methods
        folder = Path(sys.argv[1])
        folder.mkdir(parents=True, exist_ok=True)
        for name, figure in results[1].figures(results[2]).items():
            figure.savefig(folder / f"{name}.png")
