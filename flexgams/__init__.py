"""Heat exchanger networks, and other flowsheets, that are proven to work under uncertainty.

The names in `__all__` are the public interface; every submodule is private. Each name is imported
when it is first used, so that no command pays for another's solvers.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flexgams.commands.check import check as check
    from flexgams.commands.convert import convert as convert
    from flexgams.commands.design_any import design as design
    from flexgams.commands.draw import draw as draw
    from flexgams.commands.init import init as init
    from flexgams.commands.reproduce import reproduce as reproduce
    from flexgams.commands.targets import TargetsResult as TargetsResult
    from flexgams.commands.targets import targets as targets
    from flexgams.design_result import DesignResult as DesignResult
    from flexgams.errors import FlexgamsError as FlexgamsError
    from flexgams.errors import InputError as InputError
    from flexgams.errors import NoDesignError as NoDesignError
    from flexgams.errors import SolverError as SolverError
    from flexgams.errors import UnavailableError as UnavailableError
    from flexgams.flowsheet.api import flexibility_index as flexibility_index
    from flexgams.flowsheet.api import from_pyomo as from_pyomo
    from flexgams.hen.network import Network as Network
    from flexgams.hen.network import Unit as Unit
    from flexgams.hen.problem import CostLaw as CostLaw
    from flexgams.hen.problem import Costs as Costs
    from flexgams.hen.problem import Problem as Problem
    from flexgams.hen.problem import Stream as Stream
    from flexgams.hen.problem import Utility as Utility
    from flexgams.io import problem_from_dict as problem_from_dict
    from flexgams.io import read_network as read_network
    from flexgams.io import read_problem as read_problem
    from flexgams.io import write_network as write_network
    from flexgams.io import write_problem as write_problem
    from flexgams.method.box import Box as Box
    from flexgams.method.box import Parameter as Parameter
    from flexgams.paper.reproduction import Reproduction as Reproduction
    from flexgams.results import CheckResult as CheckResult

__version__ = "0.1.0"

_PUBLIC = {
    "commands.check": ("check",),
    "commands.convert": ("convert",),
    "commands.design_any": ("design",),
    "commands.draw": ("draw",),
    "commands.init": ("init",),
    "commands.reproduce": ("reproduce",),
    "commands.targets": ("TargetsResult", "targets"),
    "design_result": ("DesignResult",),
    "errors": ("FlexgamsError", "InputError", "NoDesignError", "SolverError", "UnavailableError"),
    "flowsheet.api": ("flexibility_index", "from_pyomo"),
    "hen.network": ("Network", "Unit"),
    "hen.problem": ("CostLaw", "Costs", "Problem", "Stream", "Utility"),
    "io": ("problem_from_dict", "read_network", "read_problem", "write_network", "write_problem"),
    "method.box": ("Box", "Parameter"),
    "paper.reproduction": ("Reproduction",),
    "results": ("CheckResult",),
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'flexgams' has no attribute {name!r}")
    return getattr(import_module(f"flexgams.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
