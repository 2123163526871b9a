"""What leaves the window: DICOM, PDFs and pictures."""

from collections.abc import Callable
from datetime import date
from pathlib import Path

from PySide6.QtCore import QBuffer, QObject, QSettings
from PySide6.QtWidgets import QWidget

from brachyplan.gui import dialogs
from brachyplan.gui.export_dialog import ExportDialog
from brachyplan.gui.report_dialog import ReportDialog
from brachyplan.gui.send_row import SendRow
from brachyplan.gui.session import Session
from brachyplan.gui.tasks import Tasks
from brachyplan.planning.decay import Decay
from brachyplan.report.wording import commissioning_verdict
from brachyplan.workflow.commissioning import commission
from brachyplan.workflow.output import write_files
from brachyplan.workflow.reporting import write_report


class Outputs(QObject):
    def __init__(self, window: QWidget, session: Session, tasks: Tasks, settings: QSettings) -> None:
        super().__init__(window)
        self._window, self._session, self._tasks, self._settings = window, session, tasks, settings

    def export(self) -> None:
        session = self._session
        if session.workspace and session.picked and session.plan:
            folder, sending = self._session.suggested_path("-export"), SendRow(self._tasks, self._settings)
            ExportDialog(
                self._window, self._tasks, session.workspace, session.picked, session.plan, folder, sending
            ).open()

    def report(self) -> None:
        if (workspace := self._session.workspace) is None or (picked := self._session.picked) is None:
            return

        def ask_where(decay: Decay | None) -> None:
            def write(path: Path) -> str:
                write_report(workspace, picked, path, decay, overwrite=True)
                return ""

            self._write_pdf("Writing the report", self._session.suggested_path(f" plan {picked.name}.pdf"), write)

        ReportDialog(self._window, workspace.case, picked.plan, ask_where).open()

    def commission(self) -> None:
        def write(path: Path) -> str:
            return f"{commissioning_verdict(commission(path, self._tasks.device, overwrite=True))}\n"

        self._write_pdf("Commissioning", Path.home() / f"commissioning-{date.today()}.pdf", write)

    def save_picture(self, name: str, view: QWidget) -> None:
        png = QBuffer()
        view.grab().save(png, "PNG")
        content = bytes(png.data().data())

        def write(path: Path) -> None:
            self._tasks.worker.start(
                f"picture {path}",
                lambda _: write_files([(path, content)]),
                lambda _: self._tasks.log(f"Saved {path}."),
            )

        dialogs.pick_new_file(self._window, "Save a picture", self._session.suggested_path(f" {name}.png"), write)

    def _write_pdf(self, stage: str, suggested: Path, write: Callable[[Path], str]) -> None:
        """The file dialog asks before an existing file is chosen. `write` returns what there is to say."""

        def start(path: Path) -> None:
            def done(said: str) -> None:
                self._tasks.log(text := f"{said}Wrote {path}.")
                dialogs.ask(self._window, text, {"Open it": lambda: dialogs.reveal(path)}, refusal="Close")

            self._tasks.progressed.emit(stage, -1)
            self._tasks.worker.start(f"pdf {path}", lambda _: write(path), done)

        dialogs.pick_new_file(self._window, "Save as PDF", suggested, start)
