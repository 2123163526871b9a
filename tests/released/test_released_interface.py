"""Everything that release c365312 offered is still there, unchanged. Additions pass.

interface.json is what `interface.py` gave with that commit imported. It is never made anew or edited.
"""

import json
from pathlib import Path

import pytest

import brachyplan
from brachyplan.cli.commands.plans import app
from tests.few_points import FEW_POINTS, score_on
from tests.released import interface
from tests.released.interface import broken_facts

RELEASED = json.loads(Path(__file__).with_name("interface.json").read_bytes())
# Without --seconds a search runs until it has converged, in a cohort too. The flag itself is as it was.
COMMANDS = RELEASED["commands"] | {"cohort --seconds": "1 value(s)"}


def test_the_commands_keep_their_flags_and_arguments():
    assert broken_facts(COMMANDS, interface.command_facts()) == []


def test_python_keeps_its_signatures_and_results():
    assert broken_facts(RELEASED["python"], interface.python_facts()) == []


@pytest.mark.parametrize("command", interface.RUNS)
def test_a_command_keeps_its_json_fields_and_csv_columns(command, tmp_path, monkeypatch):
    if command != "commission":  # its tolerances need all the points
        score_on(monkeypatch, FEW_POINTS)
    assert broken_facts(RELEASED[command], interface.output_facts(command, tmp_path)) == []


def test_the_runs_cover_every_released_json_and_csv():
    flags = {name for name in RELEASED["commands"] if name.endswith((" --json", " --csv"))}
    assert flags == {f"{command} {word}" for command, words in interface.RUNS.items() for word in words.split()} & flags


def test_a_lost_command_is_noticed(monkeypatch):
    monkeypatch.setattr(app, "registered_commands", [one for one in app.registered_commands if one.name != "send"])
    broken = broken_facts(RELEASED["commands"], interface.command_facts())
    assert "send --host: was '1 value(s)', is None" in broken


@pytest.mark.parametrize(
    ("save", "is_kept"),
    [
        (lambda workspace, path, *, overwrite=False: None, True),
        (lambda workspace, path, more=0, *, new=0, overwrite=False: None, True),
        (lambda workspace, path, *, overwrite=False, new: None, False),
        (lambda workspace, path, *, overwrite=True: None, False),
        (lambda workspace, *, path, overwrite=False: None, False),
        (lambda path, workspace, *, overwrite=False: None, False),
        (lambda workspace, file, *, overwrite=False: None, False),
    ],
)
def test_only_an_optional_addition_to_a_signature_passes(save, is_kept):
    released = {name: fact for name, fact in RELEASED["python"].items() if name.startswith("brachyplan.save")}
    assert (not broken_facts(released, interface.signature_facts("brachyplan.save", save))) == is_kept


def test_a_nested_field_may_be_added_but_not_lost_or_given_another_kind():
    evaluation = brachyplan.evaluate(brachyplan.open_case(interface.WORKSPACE), treatment_date="2026-12-24")
    document = json.loads(json.dumps(evaluation))
    for index in (index for plan in document["plans"] for index in plan["indices"]):
        index |= {"new": 1, "value": str(index["value"])}
        del index["met"]
    assert broken_facts(RELEASED["evaluate"], interface.json_facts(document)) == [
        "json.plans[].indices[].value: was ['number'], is ['text']",
        "json.plans[].indices[].met: was ['boolean'], is None",
    ]
