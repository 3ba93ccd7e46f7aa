"""A stand-in for the GAMS engine, for tests only. It starts and loads nothing of GAMS.

GAMSPy builds its expression trees in Python and queues statements for the engine. The double runs
that queue itself: assignments at once, as GAMS does, and solves by walking the equations' trees
into CasADi, for Ipopt or, with free binaries, Bonmin. It reads private names of GAMSPy 1.29.1.
"""

import io
from collections import defaultdict
from contextlib import ExitStack, contextmanager, redirect_stdout
from types import SimpleNamespace
from unittest import mock

import casadi
import gams.core.numpy
import gamspy as gp
import numpy as np
from gams_interpreter import Engine
from gamspy import ModelStatus, SolveStatus
from gamspy._internals import DataSource
from gamspy._symbols.base import DomainSymbol

import gams_models.backend

IPOPT = {"print_level": 0, "sb": "yes", "max_iter": 500, "tol": 1e-9, "bound_relax_factor": 1e-8}
BONMIN = {
    "print_level": 0,
    "sb": "yes",
    "bb_log_level": 0,
    "nlp_log_level": 0,
    "bound_relax_factor": 1e-8,
}
NORMAL = SolveStatus.NormalCompletion
ENDINGS = {
    "Solve_Succeeded": (NORMAL, ModelStatus.OptimalLocal),
    "Solved_To_Acceptable_Level": (NORMAL, ModelStatus.Feasible),
    "Infeasible_Problem_Detected": (NORMAL, ModelStatus.InfeasibleLocal),
    "SUCCESS": (NORMAL, ModelStatus.Integer),
    "INFEASIBLE": (NORMAL, ModelStatus.IntegerInfeasible),
    "LIMIT_EXCEEDED": (SolveStatus.IterationInterrupt, ModelStatus.Integer),
}
FAILURE = (SolveStatus.SolverError, ModelStatus.ErrorNoSolution)


class Double:
    """Solves models. Tests may drop equation families, limit Bonmin or tamper with an answer."""

    def __init__(self):
        self.dropped = set()
        self.bonmin = {"node_limit": 500}
        self.after_solve = lambda model, columns: None
        self.solves = []

    def solve(self, model, solver, solver_options, options):
        engine = model.container._execution_engine
        engine.synchronise()
        self.solves.append(
            SimpleNamespace(model=model, solver=solver, own=solver_options, options=options)
        )
        rows = [row for row in engine.generate(model) if row[0] not in self.dropped]
        model._solve_status, model._status = self.optimise(engine, model, rows)
        for symbol in model.container.getVariables():
            symbol._should_load_from = DataSource.GAMS
        self.after_solve(model, engine.columns)

    def optimise(self, engine, model, rows):
        """Eliminate the objective variable and the fixed ones, solve, and write the levels back."""
        z = engine.symbols.pop((model._objective_variable.name, ()))
        (definition,) = [row for row in rows if casadi.depends_on(row[1], z)]
        rows = [row for row in rows if row is not definition]
        objective = -casadi.substitute(definition[1], z, 0) / casadi.jacobian(definition[1], z)
        sign = 1 if model.sense == gp.Sense.MIN else -1

        columns = {place: engine.columns_at(place) for place in engine.symbols}
        for column in columns.values():
            assert column.lo <= column.up, "GAMS refuses crossed bounds"
            column.l = min(max(column.l, column.lo), column.up)
        free = [place for place, column in columns.items() if column.lo < column.up]
        fixed = [place for place, column in columns.items() if column.lo == column.up]
        x, held = (casadi.vertcat(*map(engine.symbols.get, group)) for group in (free, fixed))
        body = casadi.vertcat(objective, *(row[1] for row in rows))
        binary = [engine.container[name].type == "binary" for name, _ in free]
        if any(binary):
            assert model.problem == gp.Problem.MINLP, "free binaries would be relaxed"
            slopes = casadi.jacobian(body, x[np.flatnonzero(binary).tolist()])
            assert not casadi.depends_on(casadi.vec(slopes), x), "DICOPT needs linear binaries"
        if fixed:
            body = casadi.substitute(body, held, casadi.DM([columns[place].l for place in fixed]))

        live = casadi.which_depends(body[1:], x, 1, True)
        for number, (_, _, lower, upper) in enumerate(rows):
            if not live[number] and not lower - 1e-9 <= float(body[number + 1]) <= upper + 1e-9:
                return NORMAL, ModelStatus.InfeasibleNoSolution
        kept = np.flatnonzero(live).tolist()
        program = {"x": x, "f": sign * body[0], "g": body[1:][kept]}
        solver = self.solver(program, binary)
        with redirect_stdout(io.StringIO()):
            answer = solver(
                x0=[columns[place].l for place in free],
                lbx=[columns[place].lo for place in free],
                ubx=[columns[place].up for place in free],
                lbg=[rows[number][2] for number in kept],
                ubg=[rows[number][3] for number in kept],
            )
        status = solver.stats()["return_status"]
        if status == "LIMIT_EXCEEDED" and not abs(float(answer["f"])) < 1e49:
            return SolveStatus.IterationInterrupt, ModelStatus.NonIntegerIntermed
        if status not in ENDINGS:
            return FAILURE
        if status != "INFEASIBLE":
            for place, level in zip(free, answer["x"].full().ravel(), strict=True):
                columns[place].l = float(level)
            engine.columns_at((model._objective_variable.name, ())).l = sign * float(answer["f"])
        return ENDINGS[status]

    def solver(self, program, binary):
        quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
        if not any(binary):
            return casadi.nlpsol("nlp", "ipopt", program, quiet | {"ipopt": IPOPT})
        bonmin = BONMIN | self.bonmin
        return casadi.nlpsol(
            "minlp", "bonmin", program, quiet | {"discrete": binary, "bonmin": bonmin}
        )


@contextmanager
def installed():
    """Within this context, GAMSPy's containers run on the double that it yields."""
    double = Double()

    def backend_factory(_, options, solver, solver_options, output, backend, client, model):
        return SimpleNamespace(run=lambda: double.solve(model, solver, solver_options, options))

    def load_records(symbol):
        symbol._should_load_from = DataSource.NONE
        symbol._records = symbol.container._execution_engine.records(symbol)

    replacements = [
        (gp._container, "create_execution_engine", Engine),
        (gp.Container, "_synch_with_gams", lambda self: self._execution_engine.synchronise()),
        (gp.Container, "_is_network_license", lambda self: False),
        (gams.core.numpy.Gams2Numpy, "_bypass_workspace", lambda directory: None),
        (gp.utils, "getDefaultSolvers", lambda *_: defaultdict(lambda: "double")),
        (gp._model, "backend_factory", backend_factory),
        (gp._gdx, "_get_symbol_names_from_gdx", lambda *_: []),
        (DomainSymbol, "_load_records", load_records),
        (gams_models.backend, "require_gams", lambda **solvers: None),
    ]
    settings = {"GAMS_SYSDIR": "", "SOLVER_VALIDATION": 0, "SOLVER_OPTION_VALIDATION": 0}
    with ExitStack() as stack:
        for owner, name, replacement in replacements:
            stack.enter_context(mock.patch.object(owner, name, replacement))
        stack.callback(gp.set_options, {name: gp.get_option(name) for name in settings})
        gp.set_options(settings)
        yield double
