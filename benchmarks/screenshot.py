"""The manual's pictures, from the demo: python -m benchmarks.screenshot [FOLDER] [--size WIDTH HEIGHT]"""

import argparse
import os
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks.common import ROOT
from benchmarks.window import Stopwatch, shown_window
from installer.screen import virtual_screen


def save_picture(application, window, folder, name, widget=None):
    page = window.workstation
    Stopwatch().run_until(lambda: not page.second_levels.resting.isActive())
    Stopwatch().run_until(lambda: not window.tasks.worker.is_busy() and page.views.is_settled)
    application.processEvents()
    (widget or window).grab().save(str(folder / f"{name}.png"))


def take_pictures(application, window, folder):
    from brachyplan.workflow.case.demo import default_demo_folder

    page, save = window.workstation, partial(save_picture, application, window, folder)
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


def take_picture_of_cervix(application, window, folder):
    window.session.is_unsaved = False
    window.workstation.reveal(window.workstation.dvh)
    window.commands.cervix_demo.trigger()
    Stopwatch().run_until(lambda: window.session.fronts and window.session.case.points)
    save_picture(application, window, folder, "cervix")


def take_picture_of_needles(application, window, folder):
    window.commands.pre_plan_demo.trigger()
    Stopwatch().run_until(application.activeModalWidget)
    application.activeModalWidget().confirm.click()
    while window.session.is_searching:  # which may outlast a stopwatch
        application.processEvents()
        time.sleep(0.05)
    save_picture(application, window, folder, "needles")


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
        take_picture_of_needles(application, window, options.folder)
        take_picture_of_cervix(application, window, options.folder)
        window.close_without_asking()
        application.shutdown()


if __name__ == "__main__":
    main()
