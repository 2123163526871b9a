"""Starting the window."""

import gc
import signal
import sys
from pathlib import Path
from types import TracebackType

from PySide6.QtWidgets import QApplication

from brachyplan.gui.dialogs import prompts
from brachyplan.gui.main_window import MainWindow
from brachyplan.gui.style.theme import apply_theme
from brachyplan.workflow.case.review import Choices


def prepare(application: QApplication) -> None:
    """Give the application its theme, and tune the interpreter for a window that answers quickly."""
    application.setDesktopFileName("brachyplan")
    apply_theme(application)
    # Painting returns to Python hundreds of times a frame, and each time waits for a busy worker to let go.
    sys.setswitchinterval(1e-4)
    # What is loaded by now lives for good; a full collection would stop the window to go through it.
    gc.collect()
    gc.freeze()


def run_window(case: Path | None, choices: Choices, is_demo: bool = False, device: str = "auto") -> int:
    """Show the window, with `case` if there is one, and return the exit code once it is closed."""
    application = QApplication(["brachyplan"])
    prepare(application)
    window = MainWindow(device)

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        sys.__excepthook__(kind, error, trace)
        if isinstance(error, Exception) and not application.activeModalWidget():
            prompts.show_error(window, error)

    sys.excepthook = report
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Qt's loop would swallow Ctrl-C
    window.show_at_start()

    def begin() -> None:
        if is_demo:
            window.documents.open_demo(case, choices)
        elif case:
            window.documents.open(case, choices)

    window.autosave.offer(begin)
    return application.exec()
