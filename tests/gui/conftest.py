import multiprocessing
import shutil
import sys
from contextlib import nullcontext
from dataclasses import replace

import pytest
from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtWidgets import QApplication, QFileDialog, QLabel, QMessageBox, QWidget

import brachyplan
from brachyplan.evaluation.scorer import Scorer
from brachyplan.gui.controllers import autosave
from brachyplan.gui.dialogs.export_dialog import ExportDialog
from brachyplan.gui.dialogs.review_dialog import ReviewDialog
from brachyplan.gui.dialogs.warning_list import WarningList
from brachyplan.gui.jobs import second_levels, tasks
from brachyplan.gui.main_window import MainWindow
from brachyplan.gui.style.theme import apply_theme
from brachyplan.workflow.plans.search import search
from installer.screen import virtual_screen
from tests.few_points import FEW_POINTS, score_on


@pytest.fixture(scope="session")
def qapp():
    """On a real X server, which must outlive the application."""
    with virtual_screen() if sys.platform == "linux" else nullcontext():
        application = QApplication(["tests"])
        application.setQuitOnLastWindowClosed(False)
        apply_theme(application)
        yield application
        application.shutdown()


@pytest.fixture
def most_points():
    """On how many points a structure is scored. A test sets it to None for as many as we ship."""
    return FEW_POINTS


@pytest.fixture(scope="session")
def workspace_file(planned, tmp_path_factory):
    """The planned phantom, with figures on as few points as the window gives it here."""
    path = tmp_path_factory.mktemp("saved") / "case.h5"
    with pytest.MonkeyPatch.context() as patch:
        score_on(patch, FEW_POINTS)
        plans = Scorer(planned.case).score([scored.plan for scored in planned.front.plans])
        brachyplan.save(replace(planned, fronts=(replace(planned.front, plans=plans),)), path)
    return path


def short_search(workspace, settings, *others):
    """A run ends after a few steps, unless it is given more than the window's least time of one second."""
    is_long = (settings.seconds or 0) > 1
    return search(workspace, settings if is_long else replace(settings, evaluations=120, seed=0), *others)


class Planner:
    """Works the window as a person does."""

    def __init__(self, qtbot):
        self.qtbot = qtbot
        self.window = MainWindow()
        self.session, self.commands, self.page = self.window.session, self.window.commands, self.window.workstation
        self.window.resize(1366, 768)
        self.page.side.seconds.setValue(1)
        with qtbot.waitExposed(self.window):
            self.window.show()

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=120_000)

    def settle(self):
        self.qtbot.wait(20)
        self.wait(
            lambda: (
                not (self.window.tasks.worker.is_busy() or self.session.wanted)
                and self.page.views.is_settled
                and self.window.editor.is_settled
                and self.window.limits.is_settled
            )
        )

    def finish_run(self):
        self.wait(lambda: self.session.fronts and not self.session.is_searching)

    def dialog(self, kind):
        self.wait(lambda: isinstance(QApplication.activeModalWidget(), kind))
        return QApplication.activeModalWidget()

    def click(self, widget, position=None, button=Qt.MouseButton.LeftButton):
        self.qtbot.mouseClick(widget, button, pos=widget.rect().center() if position is None else position)

    def answer(self, text):
        """Returns the question."""
        box = self.dialog(QMessageBox)
        question = box.text()
        self.click(next(button for button in box.buttons() if button.text() == text))
        return question

    def pick_file(self, path):
        dialog = self.dialog(QFileDialog)
        dialog.selectFile(str(path))
        dialog.findChild(QWidget, "fileNameEdit").setText(str(path))
        dialog.accept()

    def review(self, path):
        self.window.documents.open(path)
        return self.dialog(ReviewDialog)

    def open_workspace(self, path):
        self.window.documents.open(path)
        self.settle()

    def start_long_run(self, folder):
        self.page.side.seconds.setValue(600)
        self.click(self.review(folder).confirm)
        self.wait(lambda: self.session.preview)

    def click_plan(self, plan):
        self.click(self.page.curve.plot.viewport(), self.page.curve.position_of(plan).toPoint())

    def press(self, key):
        self.window.activateWindow()
        self.wait(self.window.isActiveWindow)
        self.qtbot.keyClick(self.window.focusWidget() or self.window, key)

    def warnings(self):
        """All that the list of warnings says."""
        self.click(self.page.side.warnings)
        dialog = self.dialog(WarningList)
        text = "\n".join(label.text() for label in dialog.findChildren(QLabel))
        self.click(dialog.confirm)
        return text

    def export_dialog(self, folder, with_dose=False):
        self.commands.export.trigger()
        dialog = self.dialog(ExportDialog)
        dialog.folder.setText(str(folder))
        assert dialog.with_dose.isChecked()
        dialog.with_dose.setChecked(with_dose)
        return dialog

    def export(self, folder):
        """Export the selected plan, and return the dialog."""
        dialog = self.export_dialog(folder)
        self.click(dialog.confirm)
        self.wait(lambda: dialog.files)
        return dialog

    def leave(self):
        while dialog := QApplication.activeModalWidget():
            dialog.done(0)
        self.window.close_without_asking()
        assert not [timer for timer in self.window.findChildren(QTimer) if timer.isActive()]
        assert not multiprocessing.active_children()
        self.window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def planner(qtbot, tmp_path, monkeypatch, request, most_points):
    if most_points:
        score_on(monkeypatch, most_points)
    monkeypatch.setattr(tasks, "search", short_search)
    if not request.node.get_closest_marker("with_idle_work"):  # it would take a third of these tests' time
        monkeypatch.setattr(second_levels, "_REST_MS", 3_600_000)
        monkeypatch.setattr(autosave, "_REST_MS", 3_600_000)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    person = Planner(qtbot)
    if not request.node.get_closest_marker("with_3d"):  # starting VTK takes longer than most tests
        person.page.views.scene.failure = "Not in this test."
    yield person
    person.leave()


@pytest.fixture
def opened(planner, workspace_file, tmp_path):
    """A planner with a copy of the planned phantom in the window."""
    planner.open_workspace(tmp_path.joinpath(shutil.copy(workspace_file, tmp_path)))
    return planner
