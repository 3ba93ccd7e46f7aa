"""Small Pyomo models for the tests of flowsheets."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pyomo.environ as pyo

ROOT = Path(__file__).resolve().parents[1]
textbook, utility = (
    SimpleNamespace(**runpy.run_path(str(ROOT / "examples" / "pyomo" / f"{name}.py")))
    for name in ("textbook", "utility_plant")
)


def model(constraints, *, cost=None, sense=pyo.minimize, **parts):
    """A model of the given parts, in which a number stands for a mutable parameter.

    `constraints(m)` gives a dict of relations by name.
    """
    m = pyo.ConcreteModel()
    for name, part in parts.items():
        is_number = isinstance(part, int | float)
        m.add_component(name, pyo.Param(initialize=part, mutable=True) if is_number else part)
    for name, relation in constraints(m).items():
        m.add_component(name, pyo.Constraint(expr=relation))
    if cost:
        m.cost = pyo.Objective(expr=cost(m), sense=sense)
    return m


def two_boilers(sense=pyo.minimize):
    """A demand of 10. The cheap boiler goes up to 11; the other costs 5 to build and 3 a unit."""
    return model(
        lambda m: {
            "served": m.run[1] + m.run[2] == m.demand,
            "load1": m.run[1] <= m.size[1],
            "load2": m.run[2] <= m.size[2],
            "exists1": m.size[1] <= 11 * m.built[1],
            "exists2": m.size[2] <= 5 * m.built[2],
        },
        cost=lambda m: (
            int(sense) * (m.built[1] + 5 * m.built[2] + m.size[1] + 3 * m.size[2] + 2 * m.demand)
        ),
        sense=sense,
        demand=10,
        built=pyo.Var([1, 2], domain=pyo.Binary),
        size=pyo.Var([1, 2], domain=pyo.NonNegativeReals),
        run=pyo.Var([1, 2], domain=pyo.NonNegativeReals),
    )
