"""What each number of needles can reach."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, QPointF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QShowEvent
from PySide6.QtWidgets import QToolTip, QWidget

from brachyplan.gui.session import Session
from brachyplan.gui.style import theme, widgets
from brachyplan.model.implant.applicator.channel_names import channel_word
from brachyplan.report.text.margins import scales, shared_symbol
from brachyplan.report.text.needles import needles_text
from brachyplan.report.text.wording import standing
from brachyplan.workflow.values import Front

_NEAR_PX = 24
_MOST_TICKS = 10
_EXPLANATION = (
    "For each run, the smaller of LCI and LSI in its most balanced plan. Above zero, all that is checked is met.\n"
    "A ring takes the median LSI with the proposed needles displaced and the times optimised again."
)


class CountChart(QWidget):
    """A mark for each run: its number of needles, and the worst margin of its most balanced plan."""

    chosen = Signal(object)  # a run

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.plot = widgets.still_plot("Needles", "Worst margin (%)")
        self.plot.viewport().installEventFilter(self)
        self.plot.getAxis("left").setToolTip(_EXPLANATION)
        self._line = pg.PlotCurveItem(pen=pg.mkPen(theme.PROPOSED))
        self.displaced = pg.ScatterPlotItem(size=8, pen=pg.mkPen(theme.PROPOSED), brush=pg.mkBrush(None))
        self.ideal = pg.ScatterPlotItem(size=9, pen=None)
        self._marker = pg.ScatterPlotItem(size=17, pen=pg.mkPen(theme.TEXT, width=2), brush=pg.mkBrush(None))
        met = pg.LinearRegionItem(
            (0, 1000), "horizontal", pg.mkBrush(f"{theme.CORNER}28"), pg.mkPen(None), movable=False
        )
        for item in (met, self._line, self.displaced, self.ideal, self._marker):
            self.plot.addItem(item, ignoreBounds=True)
        self.planned_key, self.displaced_key, self.imported_key = keys = [
            widgets.label(text) for text in ("● planned", "○ displaced", "◆ imported needles")
        ]
        for key, colour in zip(keys, (theme.PROPOSED, theme.PROPOSED, theme.IMPORTED), strict=True):
            key.setStyleSheet(f"QLabel {{ color: {colour}; }}")
            key.setToolTip(_EXPLANATION)
        legend = widgets.row(None, *keys, None)
        legend.setSpacing(16)
        widgets.column(self, legend, (self.plot, 1), spacing=2)
        session.plans_changed.connect(self._draw)

    def position_of(self, front: Front) -> QPointF:
        """Where a run is drawn, in the pixels of the plot's viewport."""
        return QPointF(self.plot.mapFromScene(self.plot.getViewBox().mapViewToScene(QPointF(*_place(front)))))

    def showEvent(self, event: QShowEvent) -> None:
        self._draw()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QMouseEvent) or (case := self._session.case) is None:
            return False
        fronts = self._session.fronts
        away_px = {front: (self.position_of(front) - event.position()).manhattanLength() for front in fronts[::-1]}
        front = min((front for front in away_px if away_px[front] <= _NEAR_PX), key=away_px.__getitem__, default=None)
        if front is None:
            QToolTip.hideText()
        elif event.type() == QEvent.Type.MouseButtonPress and event.button() == Qt.MouseButton.LeftButton:
            self.chosen.emit(front)
        else:
            lines = [f"{self._session.run_title(front)}: {needles_text(front.implant)}", standing(case, front.best)]
            if front.proposal and _displaced(front):
                typical_pct, worst_pct = front.proposal.typical_lsi_pct, front.proposal.worst_lsi_pct
                lsi = scales(case)[1]
                lines.append(f"Displaced: LSI {lsi.text(typical_pct)}, at worst {lsi.text(worst_pct)}")
            QToolTip.showText(event.globalPosition().toPoint(), widgets.plain_tip("\n".join(lines)), self.plot)
        return True

    def _draw(self) -> None:
        session = self._session
        if not self.isVisible():
            return
        if session.case:
            self.plot.setLabel("left", f"Worst margin ({shared_symbol(session.case)})")
            self.plot.setLabel("bottom", f"{channel_word(session.case.implant).capitalize()}s")
        fronts, places = session.fronts, [_place(front) for front in session.fronts]
        self.ideal.setData([self._spot(front) for front in fronts])
        displaced = [place for front in fronts for place in _displaced(front)]
        self.displaced.setData([{"pos": place} for place in displaced])
        are_planned = [session.is_on_other_needles(front.best) for front in fronts]
        self.planned_key.setVisible(any(are_planned))
        self.displaced_key.setVisible(bool(displaced))
        self.imported_key.setVisible(not all(are_planned))
        self._marker.setData([{"pos": _place(front)} for front in fronts if front is session.front])
        new = [front for front in fronts if front.implant.proposed_catheters == front.implant.used_catheters]
        best_of_count = dict(sorted(map(_place, new)))
        self._line.setData(list(best_of_count), list(best_of_count.values()))
        counts = [count for count, _ in places] or [8, 20]
        margins_pct = [-1, 1, *(margin_pct for _, margin_pct in (*places, *displaced))]
        ticks = range(min(counts), max(counts) + 1, math.ceil((np.ptp(counts) + 1) / _MOST_TICKS))
        self.plot.getAxis("bottom").setTicks([[(count, str(count)) for count in ticks]])
        self.plot.setXRange(min(counts) - 0.7, max(counts) + 0.7, padding=0)
        self.plot.setYRange(min(margins_pct), max(margins_pct), padding=0.12)

    def _spot(self, front: Front) -> dict[str, object]:
        if self._session.is_on_other_needles(front.best):
            return {"pos": _place(front), "brush": pg.mkBrush(theme.PROPOSED)}
        return {"pos": _place(front), "brush": pg.mkBrush(theme.IMPORTED), "symbol": "d", "size": 13}


def _place(front: Front) -> tuple[int, float]:
    return len(front.implant.used_catheters), min(front.best.lci_pct, front.best.lsi_pct)


def _displaced(front: Front) -> list[tuple[int, float]]:
    """The run's place with displaced needles, if it has figures for them under the present protocol."""
    if front.is_outdated or not (front.proposal and front.proposal.displaced_lsi_pct):
        return []
    return [(len(front.implant.used_catheters), min(front.best.lci_pct, front.proposal.typical_lsi_pct))]
