"""The reactor and cooler of Halemane and Grossmann, by flexgams and by PyROS in the same run.

    python benchmarks/reactor_pyros.py [--local-solver ipopt] [--global-solver scip_direct]

PyROS makes the controls that the user picks follow a rule in the parameters, so it runs with two
picks; flexgams leaves all recourse free. Each design is tested by `flexgams.flexibility_index`.
"""

import argparse
import logging
import runpy
import time
from pathlib import Path

import pyomo.environ as pyo
from pyomo.contrib import pyros

import flexgams

EXAMPLES = Path(__file__).resolve().parents[1] / "examples" / "pyomo"
reactor_and_cooler = runpy.run_path(str(EXAMPLES / "textbook.py"))["reactor_and_cooler"]


def by_pyros(controls, local_solver, global_solver):
    m = reactor_and_cooler()
    quiet = logging.getLogger("pyomo")
    quiet.setLevel(logging.ERROR)
    result = pyo.SolverFactory("pyros").solve(
        m,
        first_stage_variables=[m.Vhat, m.A],
        second_stage_variables=[m.component(name) for name in controls],
        uncertain_params=[m.kR, m.U],
        uncertainty_set=pyros.BoxSet([(0.95 * p.value, 1.05 * p.value) for p in (m.kR, m.U)]),
        local_solver=pyo.SolverFactory(local_solver),
        global_solver=pyo.SolverFactory(global_solver),
        decision_rule_order=1,
        bypass_global_separation=local_solver != global_solver,
        time_limit=120,
        progress_logger=quiet,
    )
    ending = result.pyros_termination_condition.name
    if not ending.startswith("robust_") or ending == "robust_infeasible":
        raise RuntimeError(ending)
    return {"Vhat": m.Vhat.value, "A": m.A.value}, result.final_objective_value


def by_flexgams(flowsheet, method):
    result = flexgams.design(flowsheet, method=method, samples=0, progress=False)
    return result.design, result.nominal_objective


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--local-solver", default="ipopt", help="for PyROS")
    parser.add_argument("--global-solver", default="scip_direct", help="for PyROS")
    options = parser.parse_args()
    solvers = options.local_solver, options.global_solver
    if not pyo.SolverFactory(options.local_solver).available(exception_flag=False):
        parser.error("PyROS needs a local solver, such as conda-forge's ipopt, on the PATH")
    flowsheet = flexgams.from_pyomo(
        reactor_and_cooler(), uncertain={"kR": "5%", "U": "5%"}, design=["Vhat", "A"]
    )
    flexgams.flexibility_index(flowsheet)  # so that no run pays for imports
    runs = {
        "PyROS, affine T1 and Tw2": lambda: by_pyros(["T1", "Tw2"], *solvers),
        "PyROS, affine F1 and Fw": lambda: by_pyros(["F1", "Fw"], *solvers),
        "flexgams, adaptive": lambda: by_flexgams(flowsheet, "adaptive"),
        "flexgams, two-scenario": lambda: by_flexgams(flowsheet, "two-scenario"),
        "flexgams, one-scenario": lambda: by_flexgams(flowsheet, "one-scenario"),
    }
    print("| Method | Nominal cost | V̂ | A | Index | Seconds | Time / first row |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    baseline = None
    for name, run in runs.items():
        began = time.perf_counter()
        design, cost = run()
        seconds = time.perf_counter() - began
        baseline = baseline or seconds
        index = flexgams.flexibility_index(flowsheet, design).value
        print(
            f"| {name} | {cost:,.2f} | {design['Vhat']:.3f} | {design['A']:.3f} | {index:.3f} "
            f"| {seconds:.1f} | {seconds / baseline:.2f} |"
        )


if __name__ == "__main__":
    main()
