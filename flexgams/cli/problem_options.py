"""The PROBLEM argument and its flags, shared by every command that reads a problem."""

import argparse

from flexgams.hen.problem import Problem
from flexgams.io import read_problem


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", metavar="PROBLEM", help="a JSON, TOML, CSV or xlsx file")


def load_problem(arguments: argparse.Namespace) -> Problem:
    return read_problem(arguments.problem)
