"""The public interface of the BrachyPlan that is imported, as plain data.

Each part of it is a dictionary of facts. A later release keeps a fact if it has the same text under that name, or,
for a list, the same items in the same order with any others between them.
"""

import csv
import inspect
import json
import shutil
from contextlib import chdir, redirect_stdout
from io import StringIO
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import typer

import brachyplan
from brachyplan import optim
from brachyplan.cli import main
from brachyplan.cli.commands.plans import app
from brachyplan.workflow.cohort.cluster import Cluster

WORKSPACE = Path(__file__).with_name("workspace.h5")

# Runs that between them give every JSON field and CSV column. CASE stands for the released workspace.
RUNS = {
    "info": "CASE --json --device cpu",
    "evaluate": "CASE --json --treatment-date 2026-12-24",
    "hotspots": "CASE --json",
    "robustness": "CASE --json --scenarios 10",
    "alternatives": "CASE --json",
    "dvh": "CASE --json",
    "commission": "--json --out record.pdf",
    "compare": "CASE --json --csv plans.csv",
    "dose": "CASE --points points.txt",
    "optimize": "CASE --out new.h5 --csv front.csv --evaluations 24 --seed 1 --role vesicles=",
    "tune": "CASE --out new.h5 --csv front.csv --planner hipo --random 1 --seed 1",
    "cohort": "patients --out results --seconds 0.1 --tune hipo --tune-seconds 0.1 --names",
}
_JSON_KINDS = {bool: "boolean", int: "number", float: "number", str: "text", list: "list", dict: "object"}


def broken_facts(released, present):
    """A line for each released fact that is lost or changed."""

    def is_kept(fact, now):
        if isinstance(fact, list) and isinstance(now, list):
            return [item for item in now if item in fact] == fact
        return now == fact

    return [
        f"{name}: was {fact!r}, is {present.get(name)!r}"
        for name, fact in released.items()
        if not is_kept(fact, present.get(name))
    ]


def command_facts():
    """The commands with their flags and positional arguments."""
    program, facts = typer.main.get_command(app), {}
    for name, command in {"brachyplan": program, **program.commands}.items():
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        names = {one: one.opts for one in command.params} | {
            one: [f"argument {position}"] for position, one in enumerate(arguments, start=1)
        }
        facts[f"{name} requires"] = ", ".join(sorted(names[one][0] for one in command.params if one.required))
        for parameter, spellings in names.items():
            facts |= {f"{name} {spelling}": _takes(parameter) for spelling in spellings}
    facts["help flags"] = program.context_settings["help_option_names"]
    return facts


def _takes(parameter):
    if getattr(parameter, "is_flag", False):
        return "no value"
    words = ["any number of values" if parameter.nargs == -1 else f"{parameter.nargs} value(s)"]
    if parameter.multiple:
        words.append("repeatable")
    if isinstance(parameter.default, str | int | float):
        words.append(f"default {parameter.default!r}")
    return ", ".join(words)


def python_facts():
    """The signatures of the public functions, the public classes, and what an optimiser's result holds."""
    facts = {}
    for module in (brachyplan, optim):
        for name in module.__all__:
            value, full_name = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value):
                bases = [base.__name__ for base in value.__mro__]
                facts[full_name] = [base for base in bases if base in (*module.__all__, "Exception", "ValueError")]
            elif callable(value):
                facts |= signature_facts(full_name, value)
                if module is optim and "budget" in inspect.signature(value).parameters:
                    facts |= _result_facts(f"{full_name}()", _search_briefly(value))
    return facts | _result_facts("brachyplan.optim.cluster()", optim.cluster(_sphere, [[0, 0], [1, 1], [-1, 0]]))


def signature_facts(name, function):
    parameters = inspect.signature(function).parameters.values()
    facts = {
        name: [one.name for one in parameters],
        f"{name} requires": ", ".join(
            one.name for one in parameters if one.default is one.empty and "variadic" not in one.kind.description
        ),
    }
    for position, one in enumerate(parameters, start=1):
        kind = one.kind.description if one.kind is one.KEYWORD_ONLY else f"{one.kind.description} {position}"
        facts[f"{name}({one.name})"] = kind if one.default is one.empty else f"{kind}, default {one.default!r}"
    return facts


def _sphere(x):
    return (x**2).sum(axis=1)


def _two_spheres(x):
    return np.c_[_sphere(x), _sphere(x - 1)]


def _search_briefly(search):
    has_one_objective = search in (optim.amalgam, optim.cmsa, optim.gomea, optim.hillvallea)
    reference = {"reference": (9, 9)} if "reference" in inspect.signature(search).parameters else {}
    return search(_sphere if has_one_objective else _two_spheres, [-1, -1], [2, 2], budget=600, seed=1, **reference)


def _result_facts(name, result):
    facts = {name: [kind.__name__ for kind in type(result).__mro__ if kind.__name__ in optim.__all__]}
    for attribute, value in vars(result).items():
        if isinstance(value, optim.Result):
            facts |= _result_facts(f"{name}.{attribute}", value)
        else:
            facts[f"{name}.{attribute}"] = f"{np.ndim(value)} dimension(s)"
    return facts


def output_facts(command, folder):
    """The JSON fields and CSV columns of a command, from a run in an empty folder."""
    printed = run_command(command, folder)
    tables = {path.name: path.read_text(encoding="utf-8") for path in sorted(folder.rglob("*.csv"))}
    if command == "dose":
        tables["printed"] = printed
    facts = {name: next(csv.reader(text.splitlines())) for name, text in tables.items()}
    return facts | (json_facts(json.loads(printed)) if "--json" in RUNS[command] else {})


def run_command(command, folder):
    """What one of `RUNS` prints."""
    words = [command, *(str(WORKSPACE) if word == "CASE" else word for word in RUNS[command].split())]
    (folder / "points.txt").write_text("x_mm,y_mm,z_mm\n0,0,0\n12,-20,5\n-30,8,-14\n")
    (folder / "patients").mkdir()
    shutil.copy(WORKSPACE, folder / "patients")
    with (
        chdir(folder),
        mock.patch.object(Cluster, "run", _run_without_cluster),
        redirect_stdout(StringIO()) as printed,
        pytest.raises(SystemExit) as ending,
    ):
        main(words)
    assert not ending.value.code
    return printed.getvalue()


def _run_without_cluster(_cluster, work, jobs, _stamp):
    """Starting a cluster takes longer than all the rest, and changes no column."""
    return [(path, work(path, *arguments)) for path, arguments in jobs.items()]


def json_facts(document):
    """For each path in a JSON document, the kinds of value other than null that are found there."""
    kinds = {}

    def visit(path, value):
        kinds.setdefault(path, set())
        if value is not None:
            kinds[path].add(_JSON_KINDS[type(value)])
        if isinstance(value, dict):
            for key, inner in value.items():
                visit(f"{path}.{key}", inner)
        elif isinstance(value, list):
            for inner in value:
                visit(f"{path}[]", inner)

    visit("json", document)
    return {path: sorted(found) for path, found in kinds.items()}
