import re
import shlex
import shutil

import pytest

import brachyplan
from benchmarks.manual_pictures import FOLDER, PICTURES
from brachyplan.catalog import load_parameter_set, load_protocol
from brachyplan.gui.dialogs.manual import page_html
from installer.start import WINDOW_PACKAGES
from tests.few_points import FEW_POINTS, score_on
from tests.support import ROOT, copy_folder, storescp

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SHORTER = {"optimize": ["--evaluations", 480], "tune": ["--evaluations", 8], "robustness": ["--scenarios", 3]}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


def commands(page):
    return re.findall(r"^    brachyplan (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)


def test_the_python_examples_run(phantom_folder, tmp_path, monkeypatch, capsys):
    copy_folder(phantom_folder, tmp_path / "dicom")
    monkeypatch.chdir(tmp_path)
    score_on(monkeypatch, FEW_POINTS)
    exec("\n".join(blocks("python.md", "python")), {})
    assert len(list((tmp_path / "chosen").iterdir())) == 3
    assert capsys.readouterr().out.endswith("]] 1.0\n")


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_the_commands_run_in_their_order(page, run, phantom_folder, planned, workspace_file, tmp_path, monkeypatch):
    """With shorter searches, a window that only notes its case, and a receiver of our own."""
    copy_folder(phantom_folder, tmp_path / "dicom")
    shutil.copy(workspace_file, tmp_path / "case.h5")
    brachyplan.export(planned, tmp_path / "other", plan=1, dose=False)
    shutil.move(tmp_path / "other" / "RP.1.dcm", tmp_path / "clinical-plan.dcm")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("brachyplan.cli.screen.missing_screen", lambda: "")
    monkeypatch.setattr("brachyplan.gui.application.run_window", lambda case, *_, **__: int(not case.is_file()))
    if "commission" not in commands(page):  # its tolerances need all the points
        score_on(monkeypatch, FEW_POINTS)
    (tmp_path / "received").mkdir()
    with storescp(tmp_path / "received") as port:
        for line in commands(page):
            words = shlex.split(line.replace("--port 11112", f"--port {port}"))
            outcome = run(*words, *SHORTER.get(words[0], []))
            assert outcome.code == 0, f"{line}: {outcome.err}"


def test_the_example_protocol_loads(tmp_path):
    (tmp_path / "boost.toml").write_text(*blocks("protocols-and-sources.md", "toml"), encoding="utf-8")
    assert len(load_protocol(tmp_path / "boost.toml").criteria) == 3


def test_the_example_parameter_set_loads(tmp_path):
    (tmp_path / "own.toml").write_text(*blocks("comparing.md", "toml"), encoding="utf-8")
    assert len(load_parameter_set(tmp_path / "own.toml").penalties) == 3


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, section in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / (name or page.name)
        assert target.exists()
        assert not section or f'<a name="{section}">' in page_html(target.read_text(encoding="utf-8"))


def test_the_manual_lists_the_packages_that_the_installer_wants():
    listed = re.search(
        r"apt-get install (.*?)\n\n", (ROOT / "docs" / "install.md").read_text(encoding="utf-8"), re.DOTALL
    )
    assert tuple(listed[1].replace("\\", "").split()) == WINDOW_PACKAGES


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*\]\(docs/(.*)\) \|", PAGES[0].read_text(encoding="utf-8"), re.MULTILINE)
    assert {page.name for page in PAGES[1:]} == set(listed)


def test_the_methods_show_exactly_the_pictures_that_the_script_draws():
    shown = re.findall(r"\]\(methods/(.*)\.png\)", (ROOT / "docs" / "methods.md").read_text(encoding="utf-8"))
    assert set(shown) == set(PICTURES) == {path.stem for path in FOLDER.iterdir()}
