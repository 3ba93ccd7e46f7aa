"""Files in, files out."""

import json
from pathlib import Path

from flexgams.hen.network import Network, Unit, validate_network
from flexgams.hen.problem import CostLaw, Costs, Problem, Stream, Utility
from flexgams.io.atomic import PathLike, write_json
from flexgams.method.box import Box, Parameter


def read_problem(path: PathLike) -> Problem:
    return problem_from_dict(json.loads(Path(path).read_text()))


def as_problem(problem: Problem | PathLike) -> Problem:
    return problem if isinstance(problem, Problem) else read_problem(problem)


def as_network(network: Network | PathLike, problem: Problem) -> Network:
    network = network if isinstance(network, Network) else read_network(network)
    validate_network(problem, network)
    return network


def problem_from_dict(data: dict) -> Problem:
    data = dict(data)
    for key in ("hot", "cold", "hot_utilities", "cold_utilities"):
        data[key] = tuple((Utility if "_" in key else Stream)(**row) for row in data.get(key, ()))
    data["cost"] = Costs(**{kind: CostLaw(**law) for kind, law in data["cost"].items()})
    ranges = data.pop("uncertainty", {})
    items = Problem(**data).by_name
    parameters = []
    for name, entry in ranges.items():
        item, _, field = name.rpartition(".")
        nominal = getattr(items[item], field)
        if isinstance(entry, str):
            entry = nominal * float(entry.rstrip("%")) / 100
        down, up = (entry["down"], entry["up"]) if isinstance(entry, dict) else (entry, entry)
        parameters.append(Parameter(name, nominal, down, up))
    return Problem(**data, uncertainty=Box(tuple(parameters)))


def read_network(path: PathLike) -> Network:
    return Network(tuple(Unit(**row) for row in json.loads(Path(path).read_text())["units"]))


def write_network(path: PathLike, network: Network) -> None:
    units = [{k: v for k, v in vars(unit).items() if v is not None} for unit in network.units]
    write_json(path, {"format_version": 1, "units": units})
