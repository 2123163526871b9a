"""The manual's pictures, from the demo: python -m benchmarks.screenshot [FOLDER] [--size WIDTH HEIGHT]"""

import argparse
import os
import tempfile
from pathlib import Path

from benchmarks.common import ROOT
from benchmarks.window import Stopwatch, shown_window
from installer.screen import virtual_screen


def take_pictures(application, window, folder):
    from brachyplan.workflow.case.demo import default_demo_folder

    page = window.workstation

    def save(name, widget=window):
        Stopwatch().run_until(lambda: not page.second_levels.resting.isActive())
        Stopwatch().run_until(lambda: not window.tasks.worker.is_busy() and page.views.is_settled)
        application.processEvents()
        widget.grab().save(str(folder / f"{name}.png"))

    window.commands.demo.trigger()
    Stopwatch().run_until(lambda: window.session.fronts)
    save("window")
    window.commands.alternatives.trigger()
    save("alternatives", page.tabs)
    page.alternatives.list.clicked.emit(page.alternatives.list.model().index(0, 0))
    page.compare.difference.setChecked(True)
    save("compare")
    window.session.is_unsaved = False
    window.documents.open(default_demo_folder("prostate") / "dicom")
    Stopwatch().run_until(application.activeModalWidget)
    save("review", application.activeModalWidget())
    application.activeModalWidget().reject()
    window.commands.pre_plan_demo.trigger()
    Stopwatch().run_until(application.activeModalWidget)
    application.activeModalWidget().confirm.click()
    while window.session.is_searching:
        runs = len(window.session.fronts)
        Stopwatch().run_until(lambda runs=runs: len(window.session.fronts) > runs or not window.session.is_searching)
    save("needles")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "docs")
    parser.add_argument("--size", type=int, nargs=2, default=(1600, 900))
    options = parser.parse_args()
    with virtual_screen(), tempfile.TemporaryDirectory() as scratch:
        os.environ.update(XDG_CONFIG_HOME=scratch, XDG_CACHE_HOME=scratch, XDG_STATE_HOME=scratch)
        from PySide6.QtWidgets import QApplication

        from brachyplan.gui.application import prepare

        application = QApplication([])
        prepare(application)
        window = shown_window(options.size)
        take_pictures(application, window, options.folder)
        window.close_without_asking()
        application.shutdown()


if __name__ == "__main__":
    main()
