"""Small dialogs. None runs an event loop of its own: each calls back with its answer."""

import os
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QDialog, QFileDialog, QInputDialog, QLabel, QMessageBox, QWidget

from brachyplan.model.errors import InputError, Question
from brachyplan.report.text.wording import without_flags

_LIBRARY_PATH = "LD_LIBRARY_PATH"


def _open(dialog: QDialog) -> None:
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.open()


def _box(parent: QWidget, icon: QMessageBox.Icon, text: str) -> QMessageBox:
    box = QMessageBox(icon, "BrachyPlan", text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    return box


def tell(parent: QWidget, text: str) -> None:
    _open(_box(parent, QMessageBox.Icon.NoIcon, text))


def about(parent: QWidget, text: str, pages: Mapping[str, Callable[[], None]]) -> None:
    """Show the About box, with a button for each of `pages`."""
    box = _box(parent, QMessageBox.Icon.NoIcon, text)
    box.setIconPixmap(box.windowIcon().pixmap(64))
    for title, show in pages.items():
        box.addButton(title, QMessageBox.ButtonRole.ActionRole).clicked.connect(show)
    box.setDefaultButton(box.addButton("Close", QMessageBox.ButtonRole.RejectRole))
    _open(box)


def reveal(path: Path) -> None:
    """Open a file or folder in the system's own program for it, which must not load a bundle's libraries."""
    ours = os.environ.get(_LIBRARY_PATH) if getattr(sys, "frozen", False) else None
    if ours:
        os.environ[_LIBRARY_PATH] = os.environ.get(f"{_LIBRARY_PATH}_ORIG", "")
    QDesktopServices.openUrl(QUrl.fromLocalFile(path))
    if ours:
        os.environ[_LIBRARY_PATH] = ours


def show_error(parent: QWidget, error: Exception) -> None:
    """Show an error in a message box. One that is no `InputError` is our fault, and comes with its traceback."""
    if isinstance(error, Question):
        text = f"{error.cause} Settle it under File ▸ Source, aim and roles, or open the DICOM export again."
    elif isinstance(error, InputError):
        text = without_flags(str(error))
    elif isinstance(error, MemoryError):
        text = "There is not enough memory. Close other programs, and try again."
    else:
        text = (
            "That did not work, through a fault in BrachyPlan. The open case is as it was. Save it and try again; "
            "if it happens again, please report it with the details below."
        )
    box = _box(parent, QMessageBox.Icon.Warning, text)
    if not isinstance(error, InputError):
        box.setDetailedText("".join(traceback.format_exception(error)))
    _open(box)


@contextmanager
def showing_errors(parent: QWidget) -> Iterator[None]:
    """An `InputError` ends the block, and is shown in a message box."""
    try:
        yield
    except InputError as error:
        show_error(parent, error)


def ask(
    parent: QWidget,
    question: str,
    answers: Mapping[str, Callable[[], None]],
    on_cancel: Callable[[], None] = lambda: None,
    refusal: str = "Cancel",
    has_default: bool = True,
) -> None:
    """Ask a question, and call the function of the answer that is clicked.

    A last button, `refusal`, calls `on_cancel`, as closing the box does. Enter gives the first answer if the question
    `has_default`, and else refuses.
    """
    box = _box(parent, QMessageBox.Icon.Question, question)
    buttons = {box.addButton(text, QMessageBox.ButtonRole.AcceptRole): then for text, then in answers.items()}
    box.setEscapeButton(refuse := box.addButton(refusal, QMessageBox.ButtonRole.RejectRole))
    box.setDefaultButton(next(iter(buttons)) if has_default else refuse)
    box.finished.connect(
        lambda: next((then for button, then in buttons.items() if button is box.clickedButton()), on_cancel)()
    )
    _open(box)


def ask_text(parent: QWidget, title: str, prompt: str, text: str, then: Callable[[str], None]) -> None:
    """Ask for one line of text, starting from `text`. `then` is not called if the user cancels."""
    dialog = QInputDialog(parent)
    dialog.setWindowTitle(title)
    dialog.setLabelText(prompt)
    dialog.setTextValue(text)
    for label in dialog.findChildren(QLabel):
        label.setTextFormat(Qt.TextFormat.PlainText)
    dialog.textValueSelected.connect(then)
    _open(dialog)


def _pick(dialog: QFileDialog, mode: QFileDialog.FileMode, then: Callable[[Path], None]) -> None:
    dialog.setFileMode(mode)
    dialog.accepted.connect(lambda: then(Path(dialog.selectedFiles()[0])))
    _open(dialog)


def pick_folder(parent: QWidget, title: str, then: Callable[[Path], None]) -> None:
    _pick(QFileDialog(parent, title), QFileDialog.FileMode.Directory, then)


def pick_file(parent: QWidget, title: str, kinds: str, then: Callable[[Path], None]) -> None:
    _pick(QFileDialog(parent, title, filter=f"{kinds};;All files (*)"), QFileDialog.FileMode.ExistingFile, then)


def pick_new_file(parent: QWidget, title: str, suggested: Path, then: Callable[[Path], None]) -> None:
    """Ask where to save a file. The dialog itself asks before an existing file is chosen."""
    dialog = QFileDialog(parent, title, str(suggested), f"*{suggested.suffix}")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suggested.suffix)
    _pick(dialog, QFileDialog.FileMode.AnyFile, then)
