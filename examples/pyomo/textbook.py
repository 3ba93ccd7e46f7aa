"""Three flexibility problems from the literature, as ordinary Pyomo models.

Run this file to print the two indices and a flexible design of the reactor.
"""
# ruff: noqa: SIM300 (the equations read as they are published)

import pyomo.environ as pyo

import flexgams


def linear_network():
    """Grossmann and Floudas (1987): four inlet temperatures, each ± 10 K, and one cooler."""
    m = pyo.ConcreteModel("linear network")
    m.T = pyo.Param([1, 3, 5, 8], initialize={1: 620, 3: 388, 5: 583, 8: 313}, mutable=True)
    m.Qc = pyo.Var()
    T, Qc = m.T, m.Qc
    m.f1 = pyo.Constraint(expr=-350 - 2 / 3 * Qc + T[3] <= 0)
    m.f2 = pyo.Constraint(expr=1388.5 + 0.5 * Qc - 0.75 * T[1] - T[3] - T[5] <= 0)
    m.f3 = pyo.Constraint(expr=2044 + Qc - 1.5 * T[1] - 2 * T[3] - T[5] <= 0)
    m.f4 = pyo.Constraint(expr=2830 + Qc - 1.5 * T[1] - 2 * T[3] - T[5] - 2 * T[8] <= 0)
    m.f5 = pyo.Constraint(expr=-3153 - Qc + 1.5 * T[1] + 2 * T[3] + T[5] + 3 * T[8] <= 0)
    return m


def uncertain_flow():
    """Grossmann and Floudas (1987): F = 1 and F = 1.8 are feasible, but not all between them."""
    m = pyo.ConcreteModel("uncertain flow")
    m.F = pyo.Param(initialize=1.0, mutable=True)
    m.Qc = pyo.Var()
    F, Qc = m.F, m.Qc
    m.f1 = pyo.Constraint(expr=-25 + Qc * (1 / F - 0.5) + 10 / F <= 0)
    m.f2 = pyo.Constraint(expr=-190 + (10 + Qc) / F <= 0)
    m.f3 = pyo.Constraint(expr=-270 + (250 + Qc) / F <= 0)
    m.f4 = pyo.Constraint(expr=260 - (250 + Qc) / F <= 0)
    return m


def reactor_and_cooler():
    """Halemane and Grossmann (1983), with the data of the PyROS tutorial."""
    F0, c0, cp = 45.36, 32.04, 167.4
    m = pyo.ConcreteModel("reactor and cooler")
    m.kR = pyo.Param(initialize=10.0, mutable=True)
    m.U = pyo.Param(initialize=1635.0, mutable=True)
    m.Vhat = pyo.Var(bounds=(0.1, 100), initialize=6)
    m.A = pyo.Var(bounds=(0.1, 100), initialize=8)
    m.V = pyo.Var(bounds=(0, 100), initialize=5)
    m.F1 = pyo.Var(bounds=(0, 5e3), initialize=90)
    m.Fw = pyo.Var(bounds=(0, 5e4), initialize=2300)
    m.Q = pyo.Var(bounds=(0, 2e6), initialize=5e5)
    m.T1 = pyo.Var(bounds=(311, 389), initialize=385)
    m.T2 = pyo.Var(bounds=(311, 389), initialize=350)
    m.Tw2 = pyo.Var(bounds=(301, 355), initialize=350)

    hot_end, cold_end = m.T1 - m.Tw2, m.T2 - 300
    lmtd = (hot_end - cold_end) / pyo.log(hot_end / cold_end)
    m.reaction = pyo.Constraint(expr=0.9 * F0 == m.V * m.kR * pyo.exp(-555.6 / m.T1) * 0.1 * c0)
    m.reactor_heat = pyo.Constraint(expr=23260 * 0.9 * F0 == F0 * cp * (m.T1 - 333) + m.Q)
    m.recycle_heat = pyo.Constraint(expr=m.Q == m.F1 * cp * (m.T1 - m.T2))
    m.water_heat = pyo.Constraint(expr=m.Q == 4.184 * m.Fw * (m.Tw2 - 300))
    m.transfer = pyo.Constraint(expr=m.Q == m.U * m.A * lmtd)
    m.volume = pyo.Constraint(expr=m.V <= m.Vhat)
    m.cooling = pyo.Constraint(expr=m.T1 - m.T2 >= 1)
    m.hot_approach = pyo.Constraint(expr=hot_end >= 11.1)
    m.cold_approach = pyo.Constraint(expr=cold_end >= 11.1)
    m.cost = pyo.Objective(expr=691.2 * m.Vhat**0.7 + 873.6 * m.A**0.6 + 7.056 * m.F1 + 1.76 * m.Fw)
    return m


if __name__ == "__main__":
    network = flexgams.from_pyomo(linear_network(), uncertain={"T": 10})
    print(flexgams.flexibility_index(network), end="\n\n")

    flow = flexgams.from_pyomo(uncertain_flow(), uncertain={"F": (1, 1.8)})
    print(flexgams.flexibility_index(flow), end="\n\n")

    reactor = flexgams.from_pyomo(
        reactor_and_cooler(), uncertain={"kR": "5%", "U": "5%"}, design=["Vhat", "A"]
    )
    print(flexgams.design(reactor))
