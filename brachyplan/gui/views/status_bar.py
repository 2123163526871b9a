"""The window's last line: what lies under the cursor, the work in progress, and the device."""

from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from brachyplan.gui.controllers.help_menu import MOUSE_HELP
from brachyplan.gui.jobs.tasks import Tasks
from brachyplan.gui.session import Session
from brachyplan.gui.style import widgets
from brachyplan.model.arrays import Floats
from brachyplan.report.text.wording import dose_text
from brachyplan.workflow.analysis.point_doses import doses_at_gy
from brachyplan.workflow.values import Device


class StatusBar(QStatusBar):
    def __init__(self, session: Session, tasks: Tasks) -> None:
        super().__init__()
        self._session, self._tasks = session, tasks
        self.readout, self.device = widgets.label(kind="muted"), widgets.label(kind="muted")
        self.readout.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.readout.setIndent(6)
        self._stage, self._progress = widgets.label(), QProgressBar(textVisible=False)
        self._progress.setFixedWidth(180)
        self.addWidget(self.readout, 1)
        for part in (self._stage, self._progress, self.device):
            self.addPermanentWidget(part)
        self._progress.hide()
        session.opened.connect(lambda: self.readout.setText(MOUSE_HELP))
        session.logged.connect(self.readout.setText)
        tasks.worker.progressed.connect(self._show_progress)
        tasks.device_found.connect(self._show_device)
        tasks.worker.busy_changed.connect(self._end_progress)

    def read_out(self, point_mm: Floats | None) -> None:
        """Show the dose and the structures at an LPS point, or with None the mouse's functions."""
        case, plan = self._session.case, self._session.plan
        if point_mm is None or case is None or plan is None:
            self.readout.setText(MOUSE_HELP)
            return
        dose_gy = doses_at_gy(case, plan.plan, point_mm[None])[0]
        change = ""
        display = self._session.display
        if (display.difference or display.side_by_side) and (other := self._session.reference):
            other_gy = doses_at_gy(case, other.plan, point_mm[None])[0]
            change = f"{dose_gy - other_gy:+.2f} Gy against {other_gy:.2f} Gy in {self._session.reference_title}"
        names = [structure.name for structure in case.structures if structure.contains(point_mm[None])[0]]
        position = "   ".join(f"{axis} {value:.1f}" for axis, value in zip("xyz", point_mm, strict=True))
        dose = dose_text(case, dose_gy)
        self.readout.setText("   ·   ".join(filter(None, [f"{position} mm", dose, change, ", ".join(names)])))

    def _show_progress(self, stage: str, fraction: float) -> None:
        self._stage.setText(f"{stage}…")
        self._progress.setUpdatesEnabled(False)  # or a new value paints at once, and with it all else that waits
        self._progress.setRange(0, 0 if fraction < 0 else 100)
        self._progress.setValue(round(100 * fraction))
        self._progress.setUpdatesEnabled(True)
        self._progress.show()

    def _show_device(self, device: Device) -> None:
        self.device.setText(f"{device.name}  ")
        self.device.setToolTip(f"Searches and dose grids are computed on: {device}.")

    def _end_progress(self) -> None:
        if not self._tasks.worker.is_busy():
            self._stage.clear()
            self._progress.hide()
