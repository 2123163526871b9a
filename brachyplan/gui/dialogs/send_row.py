"""Where an export is sent. The address is remembered, but nothing goes there until the user says so."""

from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QCheckBox, QGridLayout, QLineEdit, QSpinBox, QWidget

from brachyplan.gui.dialogs import prompts
from brachyplan.gui.jobs.tasks import Tasks
from brachyplan.gui.jobs.worker import Job
from brachyplan.gui.style import widgets
from brachyplan.model.errors import InputError
from brachyplan.model.peer import ANY_TITLE, DICOM_PORT, OWN_TITLE, Peer
from brachyplan.workflow.files.sender import send_files

SENDING = "sending"


class SendRow(QWidget):
    """The export dialog's fields for a DICOM node."""

    def __init__(self, tasks: Tasks, settings: QSettings) -> None:
        super().__init__()
        self._tasks, self._settings = tasks, settings
        self.wanted = QCheckBox("Also send to a DICOM node")
        self.host = QLineEdit(str(settings.value("peer/host", "")), placeholderText="Name or address")
        self.port = QSpinBox(minimum=1, maximum=65_535, value=int(str(settings.value("peer/port", DICOM_PORT))))
        self.called = QLineEdit(str(settings.value("peer/called", ANY_TITLE)), maxLength=16)
        self.calling = QLineEdit(str(settings.value("peer/calling", OWN_TITLE)), maxLength=16)
        self.test = widgets.button("Test", "Ask the node whether it is there (C-ECHO)", self._echo)
        self.outcome = widgets.label(wrap=True)
        self._fields = QWidget()
        grid = QGridLayout(self._fields)
        grid.setContentsMargins(0, 0, 0, 0)
        titled = {"Host": self.host, "Port": self.port, "Its AE title": self.called, "Our AE title": self.calling}
        for column, (title, field) in enumerate(titled.items()):
            grid.addWidget(widgets.label(title, "muted"), 0, column)
            field.setAccessibleName(title)
            grid.addWidget(field, 1, column)
        grid.addWidget(self.test, 1, len(titled))
        grid.addWidget(self.outcome, 2, 0, 1, -1)
        widgets.column(self, self.wanted, self._fields)
        self._fields.hide()
        self.wanted.toggled.connect(self._fields.setVisible)

    def peer(self) -> Peer | None:
        """The node that the fields name, which is then remembered. None, with the reason shown, if they name none."""
        try:
            peer = Peer(self.host.text().strip(), self.port.value(), self.called.text(), self.calling.text())
        except InputError as error:
            prompts.show_error(self, error)
            return None
        values = {"host": peer.host, "port": peer.port, "called": peer.called_title, "calling": peer.calling_title}
        for key, value in values.items():
            self._settings.setValue(f"peer/{key}", value)
        return peer

    def _echo(self) -> None:
        if peer := self.peer():
            self.send([], peer)

    def send(self, files: list[Path], peer: Peer) -> None:
        """Send the files in the background and show the outcome. With none, only ask whether the node is there."""

        def work(_: Job) -> tuple[str, str]:
            try:
                return f"✓ {send_files(files, peer)}", "good"
            except InputError as error:
                return f"✗ {error}", "bad"

        def done(outcome: tuple[str, str]) -> None:
            widgets.relabel(self.outcome, *outcome)
            self._tasks.log(outcome[0])

        widgets.relabel(self.outcome, f"Calling {peer}…", "muted")
        self._tasks.worker.start(SENDING, work, done)
