"""What the user says of a given fraction: "first.h5; plan=7", or "ctv_hr D90=8.1; bladder D2cc=5.2; fractions=2"."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from brachyplan.model.errors import InputError
from brachyplan.model.implant.pulses import Pulses
from brachyplan.model.protocol.amount import NUMBER, VOLUME_UNITS
from brachyplan.model.protocol.given import POINT_INDEX, GivenFraction
from brachyplan.model.protocol.index.grammar import POINT, match_index
from brachyplan.workflow.course.changes import GivenChanges, Stated, TypedDose
from brachyplan.workflow.course.earlier_workspace import given_from, read_earlier

MOST_GIVEN = 99
_MOST_GY = 100.0
_MOST_PULSES, _MOST_INTERVAL_H = 1000, 24
_KEYS = ("plan", "fractions", "number", "pulses")
_EXAMPLE = "'first.h5; plan=7' or 'ctv_hr D90=8.1; bladder D2cc=5.2'"


def given_changes(given: Sequence[str | Path], dropped: Sequence[str | int] = ()) -> GivenChanges:
    """The changes that these statements ask for. Any workspace that they name is read now."""
    return GivenChanges(tuple(_stated(str(text)) for text in _listed(given)), tuple(map(str, _listed(dropped))))


def _listed(values: object) -> Sequence[object]:
    """One value may stand for a list of one. A text would else be taken letter by letter."""
    return values if isinstance(values, list | tuple) else [values]


def _stated(text: str) -> Stated:
    clauses = [text] if _is_file(text) else [clause.strip() for clause in text.split(";") if clause.strip()]
    has_file = bool(clauses) and ("=" not in clauses[0] or _is_file(clauses[0]))
    options: dict[str, str] = {}
    typed = []
    for clause in clauses[has_file:]:
        name, _, value = (part.strip() for part in clause.partition("="))
        if not (name and value):
            raise InputError(f"'{clause}' says nothing of a given fraction. Write it like {_EXAMPLE}.")
        if name.casefold() not in _KEYS:
            typed.append(typed_dose(name, value))
        elif options.setdefault(name.casefold(), value) != value:
            raise InputError(f"'{text}' gives {name} twice. Give it once.")
    allowed = {"plan", "fractions"} if has_file else {"number"} if "number" in options else {"fractions", "pulses"}
    if extra := options.keys() - allowed:
        what = "a workspace" if has_file else "a listed fraction" if "number" in options else "typed doses"
        raise InputError(f"'{min(extra)}=' does not go with {what}, in '{text}'. Leave it out.")
    count = _whole(options["fractions"], "fractions") if "fractions" in options else None
    if has_file:
        path = Path(clauses[0]).expanduser()
        return Stated(given_from(read_earlier(path), path.name, options.get("plan"), count), tuple(typed))
    if not typed:
        raise InputError(f"'{text}' names no workspace and no dose. Write it like {_EXAMPLE}.")
    if "number" in options:
        return Stated(_whole(options["number"], "number"), tuple(typed))
    return Stated(GivenFraction(count=count or 1, pulses=typed_pulses(options.get("pulses", ""))), tuple(typed))


def _is_file(text: str) -> bool:
    return os.path.isfile(text)  # noqa: PTH113  # Path.is_file raises for a text too long to be a file's name


def typed_dose(subject: str, dose: str) -> TypedDose:
    """The dose "5.2" of "bladder D2cc". A subject without an index is a point."""
    if not (match := re.fullmatch(rf"{NUMBER}\s*(gy)?", dose.strip().casefold())) or _number(match[1]) > _MOST_GY:
        raise InputError(
            f"'{dose}' is no dose for {subject}. Give the physical dose of one fraction, from 0 to {_MOST_GY:g} Gy, "
            "and not its EQD2."
        )
    words = subject.split()
    for start in range(1, len(words)):
        if words[start].casefold() == POINT or (index := match_index("".join(words[start:]), "")) is None:
            continue
        kind, at, _ = index
        if kind != POINT and (kind != "D" or at.unit not in VOLUME_UNITS):
            raise InputError(f"'{subject}' cannot be summed in EQD2. Give a dose such as D90, D2cc or Dpoint.")
        return TypedDose(" ".join(words[:start]), POINT_INDEX if kind == POINT else f"D{at}", _number(match[1]))
    return TypedDose(subject, POINT_INDEX, _number(match[1]))


def typed_pulses(text: str) -> Pulses | None:
    """The pulses that "20 x 1 h" stands for: their count, and the time from one to the next. None for no text."""
    if not text.strip():
        return None
    match = re.fullmatch(rf"([0-9]{{1,4}})[x×]{NUMBER}h", "".join(text.casefold().split()))
    if not (match and 1 <= int(match[1]) <= _MOST_PULSES and 0 < _number(match[2]) <= _MOST_INTERVAL_H):
        raise InputError(f"'{text}' are no pulses. Give their count and their interval in hours, like 20 x 1 h.")
    return Pulses(int(match[1]), 3600 * _number(match[2]))


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _whole(text: str, key: str) -> int:
    if not (re.fullmatch("[0-9]{1,2}", text) and int(text)):
        raise InputError(f"'{key}={text}' needs a whole number from 1 to {MOST_GIVEN}.")
    return int(text)
