"""The open solvers behind the GAMS test double. Each returns (solve status, model status, x)."""

import io
from contextlib import redirect_stdout
from dataclasses import dataclass

import casadi
import numpy as np
from gamspy import ModelStatus, SolveStatus
from scipy.optimize import Bounds, LinearConstraint, milp

QUIET = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
IPOPT = {"print_level": 0, "sb": "yes", "bound_relax_factor": 1e-8}
BONMIN = IPOPT | {"bb_log_level": 0, "nlp_log_level": 0, "node_limit": 500}
NORMAL = SolveStatus.NormalCompletion
ENDINGS = {
    "Solve_Succeeded": (NORMAL, ModelStatus.OptimalLocal),
    "Solved_To_Acceptable_Level": (NORMAL, ModelStatus.Feasible),
    "Infeasible_Problem_Detected": (NORMAL, ModelStatus.InfeasibleLocal),
    "SUCCESS": (NORMAL, ModelStatus.Integer),
    "INFEASIBLE": (NORMAL, ModelStatus.IntegerInfeasible),
}
FAILURE = (SolveStatus.SolverError, ModelStatus.ErrorNoSolution)


@dataclass(frozen=True)
class Minimisation:
    """min f(x) with lbg <= g(x) <= ubg and lbx <= x <= ubx, from the start x0."""

    x: casadi.SX
    f: casadi.SX
    g: casadi.SX
    binary: np.ndarray
    x0: np.ndarray
    lbx: np.ndarray
    ubx: np.ndarray
    lbg: np.ndarray
    ubg: np.ndarray


def ipopt(p):
    return _run(p, "ipopt", {"ipopt": IPOPT | {"max_iter": 500, "tol": 1e-9}})


def bonmin(p):
    return _run(p, "bonmin", {"bonmin": BONMIN, "discrete": p.binary.tolist()})


def outer_approximation(p):
    """Half a cycle: the relaxed NLP, then a MILP of its tangents in HiGHS.

    The backend completes it, by solving the NLP for those binaries. This takes seconds on the
    paper's case, where a hundred nodes of Bonmin do not reach a leaf.
    """
    rough = {"max_iter": 150, "obj_scaling_factor": 1e-3}  # any point has tangents
    relaxed = _run(p, "ipopt", {"ipopt": IPOPT | rough})[2]
    tangents = casadi.Function(
        "at", [p.x], [casadi.gradient(p.f, p.x), p.g, casadi.jacobian(p.g, p.x)]
    )
    slope, g, jacobian = tangents(relaxed)
    jacobian = jacobian.sparse()
    offset = g.full().ravel() - jacobian @ relaxed
    master = milp(
        slope.full().ravel(),
        constraints=LinearConstraint(jacobian, p.lbg - offset, p.ubg - offset),
        integrality=p.binary,
        bounds=Bounds(p.lbx, p.ubx),
        options={"mip_rel_gap": 0.05, "node_limit": 200},
    )
    if master.x is None:
        return (*(ENDINGS["INFEASIBLE"] if master.status == 2 else FAILURE), relaxed)
    return (*ENDINGS["SUCCESS"], master.x)


def _run(p, name, options):
    solver = casadi.nlpsol(name, name, {"x": p.x, "f": p.f, "g": p.g}, QUIET | options)
    with redirect_stdout(io.StringIO()):
        answer = solver(x0=p.x0, lbx=p.lbx, ubx=p.ubx, lbg=p.lbg, ubg=p.ubg)
    return (*ENDINGS.get(solver.stats()["return_status"], FAILURE), answer["x"].full().ravel())
