"""A stand-in for the GAMS engine, for tests only. It starts and loads nothing of GAMS.

GAMSPy builds its expression trees in Python and queues statements for the engine. The double runs
that queue itself: assignments at once, as GAMS does, and solves by walking the equations' trees
into CasADi for open solvers. It reads private names of GAMSPy 1.29.1.
"""

from collections import defaultdict
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from unittest import mock

import casadi
import gams.core.numpy
import gamspy as gp
import numpy as np
from gams_interpreter import Engine
from gams_optimisers import NORMAL, Minimisation, bonmin, ipopt
from gamspy import ModelStatus
from gamspy._internals import DataSource
from gamspy._symbols.base import DomainSymbol

import gams_models.backend


class Double:
    """Solves models. A test may choose the MINLP solver or tamper with an answer."""

    def __init__(self):
        self.minlp = bonmin
        self.after_solve = lambda model, columns: None
        self.solves = []

    def solve(self, model, solver, solver_options, options):
        engine = model.container._execution_engine
        engine.synchronise()
        self.solves.append(
            SimpleNamespace(model=model, solver=solver, own=solver_options, options=options)
        )
        model._solve_status, model._status = self.optimise(engine, model)
        for variable in model.container.getVariables():
            variable._should_load_from = DataSource.GAMS
        self.after_solve(model, engine.columns)

    def optimise(self, engine, model):
        """Eliminate the objective variable and the fixed ones, solve, and write the levels back."""
        rows = engine.generate(model)
        z = engine.symbols.pop((model._objective_variable.name, ()))
        (definition,) = [row for row in rows if casadi.depends_on(row.body, z)]
        rows = [row for row in rows if row is not definition]
        objective = -casadi.substitute(definition.body, z, 0) / casadi.jacobian(definition.body, z)
        sign = 1 if model.sense == gp.Sense.MIN else -1
        body = casadi.vertcat(sign * objective, *(row.body for row in rows))

        free, unknowns, binary, held, values = [], [], [], [], []
        for (name, key), symbol in engine.symbols.items():
            column = engine.column(model.container[name], key)
            assert column.lo <= column.up, "GAMS refuses crossed bounds"
            column.l = min(max(column.l, column.lo), column.up)
            if column.lo == column.up:
                held.append(symbol)
                values.append(column.l)
            else:
                free.append(column)
                unknowns.append(symbol)
                binary.append(model.container[name].type == "binary")
        x, binary = casadi.vertcat(*unknowns), np.array(binary)
        if held:
            body = casadi.substitute(body, casadi.vertcat(*held), casadi.DM(values))
        if binary.any():
            assert model.problem == gp.Problem.MINLP, "free binaries would be relaxed"
            slopes = casadi.jacobian(body, x[np.flatnonzero(binary).tolist()]).nonzeros()
            assert casadi.vertcat(*slopes).is_constant(), "DICOPT needs linear binaries"

        g, live = body[1:], np.array(casadi.which_depends(body[1:], x, 1, True))
        lbg, ubg = np.array([(row.lower, row.upper) for row in rows]).T
        if any(not lbg[r] - 1e-9 <= float(g[r]) <= ubg[r] + 1e-9 for r in np.flatnonzero(~live)):
            return NORMAL, ModelStatus.InfeasibleNoSolution
        x0, lbx, ubx = np.array([(column.l, column.lo, column.up) for column in free]).T
        g = g[np.flatnonzero(live).tolist()]
        program = Minimisation(x, body[0], g, binary, x0, lbx, ubx, lbg[live], ubg[live])
        solve_status, model_status, levels = (self.minlp if binary.any() else ipopt)(program)
        if model_status not in (ModelStatus.ErrorNoSolution, ModelStatus.IntegerInfeasible):
            for column, level in zip(free, levels, strict=True):
                column.l = float(level)
        return solve_status, model_status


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
