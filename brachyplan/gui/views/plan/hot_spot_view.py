"""The selected plan's hot spots, by volume. A click goes to one."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QSpinBox, QTableWidget, QTableWidgetItem, QVBoxLayout, QWidget

from brachyplan.evaluation.spatial.hot_spots import HotSpot
from brachyplan.gui.jobs.worker import Worker
from brachyplan.gui.session import Session
from brachyplan.gui.style import widgets
from brachyplan.model.implant.constraints import LEAST_HOT_PCT, PLACES
from brachyplan.report.text.wording import HOT_SPOT_TITLES, hot_spot_row
from brachyplan.workflow.analysis.inspection import hot_spots

_FINDING = "finding hot spots"
_REST_MS = 250


class HotSpotView(QWidget):
    def __init__(self, session: Session, worker: Worker) -> None:
        super().__init__()
        self._session, self._worker = session, worker
        self.spots: list[HotSpot] = []
        self.threshold = QSpinBox(minimum=LEAST_HOT_PCT, maximum=2000, singleStep=10, value=200, suffix=" % of the aim")
        self.place = QComboBox()
        self.place.addItems(["Anywhere", "Inside the targets", "Outside the targets"])
        self.count = widgets.label(kind="muted")
        self.table = widgets.plain_table(QTableWidget(0, len(HOT_SPOT_TITLES)))
        self.table.setHorizontalHeaderLabels(HOT_SPOT_TITLES)
        self.table.setColumnWidth(2, 170)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.table.setSelectionBehavior(self.table.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(self.table.SelectionMode.SingleSelection)
        for chosen in (self.table.cellClicked, self.table.cellActivated):
            chosen.connect(lambda row: session.move_crosshair(self.spots[row].position_mm))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 3, 0, 0)
        layout.setSpacing(3)
        layout.addLayout(
            widgets.row(widgets.label("Regions over", "muted"), self.threshold, self.place, self.count, None)
        )
        layout.addWidget(self.table)
        self.resting = QTimer(self, singleShot=True, interval=_REST_MS)
        self.resting.timeout.connect(self._find)
        for changed in (session.plan_changed, self.threshold.valueChanged, self.place.currentIndexChanged):
            changed.connect(self._outdate)

    def showEvent(self, event: QShowEvent) -> None:
        self._outdate()

    def _outdate(self) -> None:
        """Another plan's regions must not stay in view."""
        self._worker.abandon(_FINDING)
        self._list([])
        self.count.setText("Looking…")
        if self.isVisible():
            self.resting.start()

    def _find(self) -> None:
        if (case := self._session.case) and (scored := self._session.plan):
            dose_pct, place = self.threshold.value(), PLACES[self.place.currentIndex()]
            self._worker.start(_FINDING, lambda _: hot_spots(case, scored.plan, dose_pct, place), self._list)

    def _list(self, spots: list[HotSpot]) -> None:
        self.spots = spots
        self.count.setText(f"{len(spots)}, with {sum(spot.volume_cc for spot in spots):.2f} cc in all")
        self.table.setRowCount(len(spots))
        for row, spot in enumerate(spots):
            for column, text in enumerate(hot_spot_row(spot)):
                self.table.setItem(row, column, QTableWidgetItem(text))
