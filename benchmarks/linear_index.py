"""The exact flexibility index of dense random linear models, beside one LP for each vertex.

Dense models are the hard case: no affine rule for the controls is optimal, so the MILP must branch.
"""

import time

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import linprog

import flexgams

PARAMETERS = 30
SHAPES = [(20, 4), (40, 10), (50, 15)]  # constraints, controls
WALKED = 200


def as_pyomo(a, b, room):
    m = pyo.ConcreteModel()
    m.t = pyo.Param(range(PARAMETERS), initialize=0.0, mutable=True)
    m.z = pyo.Var(range(a.shape[1]))
    m.rows = pyo.ConstraintList()
    for of_z, of_t, limit in zip(a, b, room, strict=True):
        terms = zip([*of_z, *of_t], [*m.z.values(), *m.t.values()], strict=True)
        m.rows.add(sum(weight * symbol for weight, symbol in terms) <= limit)
    return m


def seconds_to_walk(a, b, room, rng):
    """Extrapolated from the ray to each of a few vertices."""
    cost, bounds = -np.eye(1, 1 + a.shape[1])[0], (None, None)
    began = time.perf_counter()
    for vertex in rng.choice([-1, 1], (WALKED, PARAMETERS)):
        linprog(cost, np.column_stack([b @ vertex, a]), room, bounds=bounds)
    return (time.perf_counter() - began) / WALKED * 2**PARAMETERS


def main():
    rng = np.random.default_rng(0)
    print("| Constraints | Controls | Index | Proof | Seconds | Times faster than the walk |")
    print("| --- | --- | --- | --- | --- | --- |")
    for rows, controls in SHAPES:
        a, b = rng.normal(size=(rows, controls)), rng.normal(size=(rows, PARAMETERS))
        room = rng.uniform(5, 15, rows)
        flowsheet = flexgams.from_pyomo(as_pyomo(a, b, room), uncertain={"t": 1})
        began = time.perf_counter()
        found = flexgams.flexibility_index(flowsheet)
        seconds = time.perf_counter() - began
        ratio = seconds_to_walk(a, b, room, rng) / seconds
        print(
            f"| {rows} | {controls} | {found.value:.6f} | {found.proof} | {seconds:.1f} "
            f"| {ratio:,.0f} |"
        )


if __name__ == "__main__":
    main()
