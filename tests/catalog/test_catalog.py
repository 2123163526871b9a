import os
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from brachyplan.catalog import known_sources, load_protocol, load_source, resource_path
from brachyplan.model.errors import InputError
from tests.support import SOURCES

PROTOCOL = resource_path("protocols", "prostate-13gy.toml").read_text(encoding="utf-8")
SOURCE = resource_path("sources", "ir192-vs2000.toml").read_text(encoding="utf-8")


def test_the_default_protocol_is_the_thesis_s():
    protocol = load_protocol()
    assert protocol.aim_gy == 13
    assert {f"{criterion.use} {criterion.role} {criterion}" for criterion in protocol.criteria} == {
        "coverage prostate V100% > 95%",
        "coverage vesicles V80% > 95%",
        "sparing prostate D50% < 150%",
        "sparing prostate D20% < 200%",
        "sparing bladder D1cc < 86%",
        "sparing bladder D2cc < 74%",
        "sparing rectum D1cc < 78%",
        "sparing rectum D2cc < 74%",
        "sparing urethra D0.1cc < 110%",
        "reported prostate D90% > 100%",
        "reported prostate V150% < 50%",
        "reported prostate V200% < 20%",
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_protocol_reads_the_same_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "mine.toml").write_text(PROTOCOL, encoding=encoding, newline="\r\n")
    assert load_protocol(tmp_path / "mine.toml") == load_protocol()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("# S.C.", "Our protocol, March 2024\n\n# S.C."),
        ("aim_gy = 13.0", "\n\nAim_Gy = 13,0  # Gy\n"),
        ("[roles.urethra]", "[Roles.URETHRA]"),
        ("required = true", "Required = TRUE"),
        ('["D0.1cc < 110%"]', "“d0,1CC < 110 %”"),
        ('"D1cc < 78%", "D2cc', '"D1cc < 78%"; "D2cc'),
        ('"D1cc < 78%", "D2cc', '"D1cc < 78%; D2cc'),
    ],
)
def test_a_protocol_reads_the_same_however_it_was_typed(tmp_path, old, new):
    assert old in PROTOCOL
    (tmp_path / "mine.toml").write_text(PROTOCOL.replace(old, new), encoding="utf-8")
    assert load_protocol(tmp_path / "mine.toml") == load_protocol()


@given(
    st.integers(0, len(PROTOCOL)),
    st.integers(0, 20),
    st.text("[]{}=\"'.,;#\n 01eDV%<", max_size=6) | st.text(max_size=4),
)
def test_any_slip_gives_a_protocol_or_our_own_error(tmp_path_factory, at, lost, typed):
    path = tmp_path_factory.getbasetemp() / "slip.toml"
    path.write_text(PROTOCOL[:at] + typed + PROTOCOL[at + lost :], encoding="utf-8")
    with suppress(InputError):
        assert load_protocol(path).criteria


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('sparing = ["D0.1cc', 'sparring = ["D0.1cc', "urethra.sparring"),
        ("aim_gy = 13.0", "aim_gy = -1", "aim_gy"),
        ("aim_gy = 13.0", "aim_gy = ", "not valid TOML"),
        ("D1cc < 78%", "D1cc below 78%", "D1cc below 78%"),
        ("coverage =", "# coverage =", "no coverage criterion"),
        ("aim_gy = 13.0", "aim_gy = 1,300", "not valid TOML"),
        ("# S.C.", "rectum D2cc < 70%\n# S.C.", "not valid TOML"),
        ("[roles.rectum]", "[roles.Bladder]", "letter case"),
        ("format_version = 1", "format_version = 2", "Update BrachyPlan"),
    ],
)
def test_a_fault_in_a_protocol_is_named(tmp_path, old, new, message):
    (tmp_path / "mine.toml").write_text(PROTOCOL.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        load_protocol(tmp_path / "mine.toml")


def test_a_new_source_is_a_new_data_file(tmp_path, monkeypatch):
    assert [source.id for source in known_sources()] == SOURCES
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    folder = Path(os.environ["XDG_DATA_HOME"]) / "brachyplan" / "sources"
    folder.mkdir(parents=True)
    (folder / "ours.toml").write_text(SOURCE.replace("active_length_mm = 5.0", "active_length_mm = 4.0"))
    assert load_source("ours").active_length_mm == 4


def test_a_source_with_radii_in_cm_is_refused(tmp_path):
    radii = next(line for line in SOURCE.splitlines() if line.startswith("r_mm"))
    in_cm = [float(radius) / 10 for radius in radii.partition("[")[2].strip("]").split(",")]
    (tmp_path / "cm.toml").write_text(SOURCE.replace(radii, f"r_mm = {in_cm}"))
    with pytest.raises(InputError, match="in mm"):
        load_source(tmp_path / "cm.toml")


def test_a_users_file_is_not_replaced_by_a_newly_shipped_one_of_its_name(tmp_path, monkeypatch):
    monkeypatch.setattr("brachyplan.catalog.files.user_data_path", lambda *_, **__: tmp_path)
    (tmp_path / "protocols").mkdir()
    for name in ("prostate-acrop-15gy", "prostate-boost-15gy"):
        (tmp_path / "protocols" / f"{name}.toml").write_text('name = "Own"\naim_gy = 15\nbased_on = "prostate-13gy"')
    assert load_protocol("prostate-acrop-15gy").name == "Own"
    assert load_protocol("prostate-boost-15gy").name != "Own"
