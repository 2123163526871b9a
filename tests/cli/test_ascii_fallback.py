"""The command line where its output is not UTF-8, as in a pipe on Windows."""

import ast
import io
import json
import sys

import pytest

from brachyplan.cli import main
from brachyplan.cli.ascii_fallback import ascii_spelling
from tests.support import ROOT, editing

ENCODINGS = ["cp1252", "cp437", "ascii"]
NAME = "✓ ✗ ≥ − α/β µGy é Ж"


@pytest.fixture
def printed(monkeypatch):
    """Run the command line with both streams in an encoding, and give what a reader in that encoding sees."""

    def run_in(encoding, *words):
        streams = [io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2)]
        monkeypatch.setattr(sys, "stdout", streams[0])
        monkeypatch.setattr(sys, "stderr", streams[1])
        with pytest.raises(SystemExit):
            main([str(word) for word in words])
        return [stream.buffer.getvalue().decode(encoding) for stream in streams]

    return run_in


@pytest.mark.parametrize(
    ("encoding", "spelled"),
    [
        ("utf-8", NAME),
        ("cp1252", r"OK FAIL >= - alpha/beta µGy é \u0416"),
        ("cp437", r"OK FAIL ≥ - α/beta µGy é \u0416"),
        ("ascii", r"OK FAIL >= - alpha/beta uGy e' \u0416"),
    ],
)
def test_tables_and_messages_stay_readable_and_json_exact(printed, folder, encoding, spelled):
    with editing(folder / "RS.dcm") as structure_set:
        structure_set.SpecificCharacterSet = "ISO_IR 192"
        structure_set.StructureSetROISequence[0].ROIName = NAME
    assert spelled in printed(encoding, "info", folder)[0]
    assert spelled in printed(encoding, "info", NAME)[1]
    assert json.loads(printed(encoding, "info", folder, "--json")[0])["structures"][0]["name"] == NAME


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_the_help_has_no_question_marks_or_codes(printed, encoding):
    shown = printed(encoding, "optimize", "--help")[0]
    assert "--evaluations" in shown
    assert not [sign for sign in ("?", "\\u", "[box") if sign in shown]


def test_each_character_in_the_program_s_texts_has_a_readable_spelling_of_its_own():
    paths = [path for path in (ROOT / "brachyplan").rglob("*.py") if "gui" not in path.parts]
    nodes = (node for path in paths for node in ast.walk(ast.parse(path.read_bytes())))
    texts = [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]
    texts += [path.read_text(encoding="utf-8") for path in (ROOT / "resources").rglob("*.toml")]
    characters = {character for character in "".join(texts) if not character.isascii()} - {
        "”"
    }  # both quotation marks become "
    spellings = {ascii_spelling(character) for character in characters}
    assert len(spellings) == len(characters) > 20
    assert all(spelling.isascii() and "?" not in spelling and "\\" not in spelling for spelling in spellings)
