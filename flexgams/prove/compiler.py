"""Compiling the kernels of the proofs ahead of their use, by running them on a lone cooler."""

from contextlib import AbstractContextManager
from functools import cache

import numpy as np

from flexgams.data.costs import CostLaw, Costs
from flexgams.data.network import Network, Unit
from flexgams.data.problem import Problem
from flexgams.data.routes import Split
from flexgams.data.streams import Stream, Utility
from flexgams.model.network import Model
from flexgams.model.rules import Rules, RuleWriter
from flexgams.numerics.aside import aside
from flexgams.prove.flexibility import verify
from flexgams.prove.general.affine_rule import AffineRules
from flexgams.prove.general.region import Region
from flexgams.solve.exhaustive import encloser
from flexgams.solve.operator import Operator
from flexgams.solve.points import solve_each, solve_rules
from flexgams.uncertainty.box import Box, Parameter

_PROBLEM = Problem(
    hot=(Stream("H", 400, 350, cp=1, h=1),),
    cold=(),
    cold_utilities=(Utility("CU", 300, 310, h=1, price=1),),
    cost=Costs(CostLaw(0, 1, 1)),
    uncertainty=Box((Parameter("H.cp", 1, 0.1, 0.1),)),
)


def on_two_cores() -> AbstractContextManager[object]:
    """In this block, the rules' kernels are compiled beside the general solver, if that must be."""
    return aside(compile_rules, beside=solve_each)


def compile_rules() -> None:
    """Those that prove a cell. The general solver needs the first of them too."""
    rules, nominal = _rules(), _PROBLEM.box.nominal
    encloser(rules)
    with np.errstate(all="ignore"):
        AffineRules(rules, nominal, np.arange(1)).attempt(
            Region.whole(nominal, nominal + 1), np.zeros(1), rules.start, np.zeros(1, dtype=bool)
        )


def compile_general_solver() -> None:
    solve_rules(_rules(), _PROBLEM.box.nominal[None], cheapest=False)


def compile_convex_solver() -> None:
    network = Network((Unit("H", "CU", 10),))
    verify(_PROBLEM, network)
    Operator(_PROBLEM, network).operate(_PROBLEM.box.nominal[None], thorough=True)


@cache
def _rules() -> Rules:
    network = Network((Unit("H", "CU", 10, tag="C"),), (("H", (Split((("C",), ())),)),))
    return RuleWriter(Model(_PROBLEM, network)).rules
