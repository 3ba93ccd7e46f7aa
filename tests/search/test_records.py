"""The record networks in benchmarks/records pass the audit, at the costs that the manual gives."""

from pathlib import Path

import numpy as np
import pytest

import flexgams
from flexgams.audit.operation import total_cost
from flexgams.audit.rules import audit
from flexgams.solve.operator import Operator

RECORDS = Path(__file__).resolve().parents[2] / "benchmarks" / "records"


def record(name):
    problem = flexgams.read_problem(RECORDS / f"{name}.json")
    assert problem.source
    return problem, flexgams.read_network(RECORDS / f"{name}.network.json", problem=problem)


@pytest.mark.parametrize(
    ("name", "cost", "published"),
    [
        ("aromatics_9", 2_890_123, 2_891_064),
        ("bjork_15", 1_487_927, 1_492_869),
        ("luo_20_flexible", 1_705_388, 1_713_637),
        ("bjork_39", 1_815_198, 1_852_913),
    ],
)
def test_a_nominal_record(name, cost, published):
    problem, network = record(name)
    nominal = problem.uncertainty.nominal
    controls = Operator(problem, network).operate(nominal, thorough=True).controls[0]
    assert np.isfinite(controls).all() and not audit(problem, network, nominal, controls)
    assert total_cost(problem, network, nominal, controls) == pytest.approx(cost, rel=1e-5)
    assert cost < published


def test_the_flexible_record():
    result = flexgams.check(*record("zirngast2018"), samples=2048)
    assert (result.verdict, result.proof) == ("flexible", "box")
    assert result.expected_tac == pytest.approx(1_237_033, rel=2e-4)
