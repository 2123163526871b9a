"""The DVH curves of structures without a role, which no scored plan holds, computed off the window's thread."""

from collections.abc import Sequence

from PySide6.QtCore import QObject, QTimer, Signal

from brachyplan.gui.jobs.worker import Job, Worker
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.workflow.analysis.dvh import shown_curve_pct

Key = tuple[Case, Plan, Structure]
_REST_MS = 120


class FurtherCurves(QObject):
    """Computes the wanted curves one by one, once the selection rests.

    They are looked up by case, plan and structure, so none can be another plan's, however late it arrives.
    """

    arrived = Signal()

    def __init__(self, worker: Worker, parent: QObject) -> None:
        super().__init__(parent)
        self._worker, self._purpose = worker, f"computing curves {id(self)}"
        self._wanted: Sequence[Key] = ()
        self.curves_pct: dict[Key, Floats | None] = {}
        self.resting = QTimer(self, singleShot=True, interval=_REST_MS)
        self.resting.timeout.connect(self._compute)

    def want(self, keys: Sequence[Key]) -> None:
        """Keep or compute these curves, and forget all others."""
        if keys != self._wanted:
            self._wanted = keys
            self.curves_pct = {key: self.curves_pct[key] for key in keys if key in self.curves_pct}
            if len(self.curves_pct) < len(set(keys)):
                self.resting.start()
            else:
                self.resting.stop()

    def _compute(self) -> None:
        key = next((key for key in self._wanted if key not in self.curves_pct), None)
        if key is None or self.resting.isActive():
            return

        def work(_: Job) -> Floats | None:
            return shown_curve_pct(*key)

        def done(curve_pct: Floats | None) -> None:
            if key in self._wanted:
                self.curves_pct[key] = curve_pct
                self.arrived.emit()
            self._compute()

        if not self._worker.is_busy(self._purpose):
            self._worker.start(self._purpose, work, done)
