"""Dose-volume histograms, with the criteria as markers."""

from html import escape

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QPainterPath, QShowEvent
from PySide6.QtWidgets import QGraphicsPathItem, QWidget

from brachyplan.evaluation.score import DVH_DOSES_PCT
from brachyplan.gui.session import Session
from brachyplan.gui.style import theme, widgets
from brachyplan.model.case import Case
from brachyplan.model.protocol.criterion import Criterion
from brachyplan.report.colours.srgb import Rgb

_SHOWN_PCT = 250
_MOST_IN_A_COLUMN = 5  # of the legend


class DvhView(QWidget):
    """The cumulative DVH of each structure with a role, and its band once robustness is tested."""

    def __init__(self, session: Session, is_compared: bool = False) -> None:
        """`is_compared` adds the other plan, dashed, and leaves out what a small chart has no room for."""
        super().__init__()
        self._session, self._is_compared = session, is_compared
        hint = "the other plan is dashed" if is_compared else "a curve should pass above ▲ and below ▼"
        self.plot = widgets.still_plot(f"Dose (Gy) &nbsp; · &nbsp; {hint}", "Volume (%)")
        self._legend = self.plot.addLegend(offset=(-2, 1), verSpacing=-8, labelTextColor=theme.TEXT)
        self._legend.setEnabled(False)
        self._legend.setVisible(not is_compared)
        self.others: dict[str, pg.PlotCurveItem] = {}
        self.curves: dict[str, pg.PlotCurveItem] = {}
        self.bands: dict[str, QGraphicsPathItem] = {}
        self._markers: dict[str, pg.ScatterPlotItem] = {}
        widgets.column(self, self.plot)
        self._is_laid_out = False
        self._marked: tuple[Criterion, ...] = ()
        session.anatomy_changed.connect(self._outdate)
        session.plan_changed.connect(self._draw)
        session.display_changed.connect(self._draw)
        session.reference_changed.connect(self._draw)

    def showEvent(self, event: QShowEvent) -> None:
        self._draw()

    def _outdate(self) -> None:
        self._is_laid_out = False

    def _lay_out(self, case: Case) -> None:
        self._is_laid_out = True
        colour_of = self._session.display.colour_of
        self.plot.clear()
        self._legend.setColumnCount(1 + (len(case.roles) > _MOST_IN_A_COLUMN))
        self.plot.addItem(pg.InfiniteLine(case.aim_gy, pen=pg.mkPen(theme.LINE)))
        self.plot.setRange(xRange=(0, _SHOWN_PCT / 100 * case.aim_gy), yRange=(-3, 105), padding=0)
        self.curves = {
            role: pg.PlotCurveItem(pen=pg.mkPen(colour_of(structure)), name=escape(structure.name))
            for role, structure in case.roles.items()
        }
        self._markers, self._marked = (
            {role: _markers(colour_of(structure)) for role, structure in case.roles.items()},
            (),
        )
        self.others = {
            role: pg.PlotCurveItem(pen=pg.mkPen(colour_of(structure), style=Qt.PenStyle.DashLine))
            for role, structure in case.roles.items()
        }
        self.bands = {role: _band(colour_of(structure)) for role, structure in case.roles.items()}
        for item in (*self.bands.values(), *self.curves.values(), *self.others.values(), *self._markers.values()):
            self.plot.addItem(item)

    def _draw(self) -> None:
        self.plot.getPlotItem().setVisible(self._session.plan is not None)
        if (plan := self._session.plan) is None or (case := self._session.case) is None or not self.isVisible():
            return
        if not self._is_laid_out:
            self._lay_out(case)
        if self._marked is not case.criteria:
            self._marked = case.criteria
            for role, markers in self._markers.items():
                markers.setData(_spots(case, role))
        for role, curve in self.curves.items():
            curve.setData(DVH_DOSES_PCT / 100 * case.aim_gy, plan.dvhs_pct[role])
            if self._is_compared and (other := self._session.reference):
                self.others[role].setData(DVH_DOSES_PCT / 100 * case.aim_gy, other.dvhs_pct[role])
            elif self._is_compared:
                self.others[role].setData([], [])
            outline = QPainterPath()
            if tested := self._session.robustness:
                lower_pct, upper_pct = tested.dvh_band_pct(role)
                outline = pg.arrayToQPath(
                    np.r_[DVH_DOSES_PCT, DVH_DOSES_PCT[::-1]] / 100 * case.aim_gy, np.r_[lower_pct, upper_pct[::-1]]
                )
            self.bands[role].setPath(outline)
            for item in (curve, self.bands[role], self.others[role], self._markers[role]):
                item.setVisible(case.roles[role].number not in self._session.display.hidden_structures)


def _band(colour: Rgb) -> QGraphicsPathItem:
    band = QGraphicsPathItem()
    band.setPen(pg.mkPen(None))
    band.setBrush(pg.mkBrush(*colour, 70))
    return band


def _markers(colour: Rgb) -> pg.ScatterPlotItem:
    style = {"size": 10, "pen": theme.PANEL, "brush": colour}
    return pg.ScatterPlotItem(hoverable=True, tip=lambda x, y, data: data, **style)


def _spots(case: Case, role: str) -> list[dict[str, object]]:
    """The points that a role's criteria ask its curve to pass."""
    structure = case.roles[role]
    return [
        {
            "pos": (case.dose_gy(criterion), 100 * criterion.volume.share_of(structure.volume_cc)),
            "symbol": "t1" if criterion.is_minimum else "t",
            "data": widgets.plain_tip(f"{role} {criterion}"),
        }
        for criterion in case.criteria
        if criterion.role == role and criterion.is_on_dvh
    ]
