"""The selected plan's hot spots, by volume. A click goes to one."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QSpinBox, QTableWidget, QTableWidgetItem, QWidget

from brachyplan.gui.jobs.worker import Worker
from brachyplan.gui.session import Session
from brachyplan.gui.style import widgets
from brachyplan.model.case import Case
from brachyplan.model.implant.constraints import LEAST_HOT_PCT, PLACES
from brachyplan.model.implant.implant import Plan
from brachyplan.report.text.wording import HOT_SPOT_TITLES, hot_spot_row
from brachyplan.workflow.analysis.inspection import hot_spots
from brachyplan.workflow.values import HotSpot

_FINDING = "finding hot spots"
_REST_MS = 250


class HotSpotView(QWidget):
    """The Hot spots tab. It searches only while it is in view, and once the selection rests."""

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
        widgets.name_all({self.threshold: "Regions over", self.place: "Where", self.table: "Hot spots"})
        top = widgets.row(widgets.label("Regions over", "muted"), self.threshold, self.place, self.count, None)
        widgets.column(self, top, self.table, spacing=3, margins=widgets.UNDER_TAB)
        self.resting = QTimer(self, singleShot=True, interval=_REST_MS)
        self.resting.timeout.connect(self._find)
        for changed in (session.plan_changed, self.threshold.valueChanged, self.place.currentIndexChanged):
            changed.connect(self._outdate)

    def showEvent(self, event: QShowEvent) -> None:
        self._outdate()

    def _outdate(self) -> None:
        """Another plan's regions must not stay in view."""
        self._list([])
        self.count.setText("Looking…" if self._session.plan else "")
        if self.isVisible():
            self.resting.start()

    def _question(self) -> tuple[Case, Plan, int, str] | None:
        """The arguments of `hot_spots`, as things stand."""
        case, scored = self._session.scoring_case, self._session.plan
        return (
            (case, scored.plan, self.threshold.value(), PLACES[self.place.currentIndex()]) if case and scored else None
        )

    def _find(self) -> None:
        self._worker.start_from(
            _FINDING, self._question, lambda _, asked: hot_spots(*asked), self._list, if_outdated=self._outdate
        )

    def _list(self, spots: list[HotSpot]) -> None:
        self.spots = spots
        self.count.setText(f"{len(spots)}, with {sum(spot.volume_cc for spot in spots):.2f} cc in all")
        self.table.setRowCount(len(spots))
        for row, spot in enumerate(spots):
            for column, text in enumerate(hot_spot_row(spot)):
                self.table.setItem(row, column, QTableWidgetItem(text))
