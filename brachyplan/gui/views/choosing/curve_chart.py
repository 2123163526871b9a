"""The chart of LSI against LCI."""

from collections.abc import Sequence
from html import escape

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent
from PySide6.QtWidgets import QGraphicsRectItem, QToolTip

from brachyplan.evaluation.score import Grade, ScoredPlan
from brachyplan.gui.controllers.filters import Filters
from brachyplan.gui.session import Session
from brachyplan.gui.style import theme, widgets
from brachyplan.gui.views.choosing.coverage_axis import BEND_PCT, CoverageAxis, extent
from brachyplan.gui.views.choosing.curve_names import CurveNames
from brachyplan.report.text.margins import scales
from brachyplan.report.text.needles import needles_text
from brachyplan.report.text.times import total_time_text
from brachyplan.report.text.verdict import GRADE_WORDS, corner_text, graded_label, is_graded
from brachyplan.report.text.wording import standing
from brachyplan.workflow.values import Front

_NEAR_PX = 14
_MOST_NAMED = 6
_FADED = "38"  # the opacity of a plan outside the filter, as it follows a colour
_EXPLANATION = (
    "Each dot is a plan that no other beats on both counts.\n"
    "LCI, the least coverage index, is the smallest margin of any coverage criterion. Further right covers more.\n"
    "LSI, the least sparing index, is the smallest margin of any organ's criterion. Higher spares more.\n"
    "Zero on an axis is where its aims are just met, so plans in the golden corner meet all that are checked."
)


def _grades() -> dict[Grade, tuple[str, str, str]]:
    """For each grade a symbol of the chart, the same in text, and a colour."""
    return {
        Grade.AIMS: ("o", "●", theme.GOOD),
        Grade.LIMITS: ("t1", "▲", theme.GOLD),
        Grade.NEITHER: ("x", "✕", theme.BAD),
    }


def _legend() -> str:
    return " &nbsp;".join(
        f'<span style="color:{colour}">{sign}</span> {GRADE_WORDS[grade]}'
        for grade, (_, sign, colour) in _grades().items()
    )


class CurveChart(QObject):
    """Draws the runs and the imported plans on `plot`, and selects the plan that is clicked or dragged to."""

    def __init__(self, session: Session, filters: Filters, parent: QObject) -> None:
        super().__init__(parent)
        self._session, self._filters = session, filters
        self.plot = widgets.still_plot("", "")
        self.plot.setMinimumHeight(110)  # the whole table then fits on a small laptop
        policy = self.plot.sizePolicy().Policy
        self.plot.setSizePolicy(policy.Expanding, policy.Ignored)  # or in a low window the table below is cut
        self.plot.getAxis("bottom").setToolTip(_EXPLANATION)
        self.plot.getAxis("left").setToolTip(_EXPLANATION)
        self.plot.viewport().installEventFilter(self)
        self._items: list[object] = []
        self._marker = pg.ScatterPlotItem(size=15, pen=pg.mkPen(theme.TEXT, width=2), brush=f"{theme.TEXT}3c")
        self._marker.setZValue(10)
        self._axis = CoverageAxis()
        self._bend = pg.InfiniteLine(BEND_PCT, pen=pg.mkPen(theme.MUTED, style=Qt.PenStyle.DotLine))
        self._remark = pg.TextItem(color=theme.MUTED, anchor=(1, 1))
        for item in (self._bend, self._remark):
            self.plot.addItem(item, ignoreBounds=True)
        self._add_corner()
        self.names = CurveNames(self.plot)
        self._line = pg.PlotCurveItem(pen=pg.mkPen(theme.ACCENT))
        self.plot.addItem(self._line)
        self.spread = pg.ScatterPlotItem(size=4, pen=None, brush=f"{theme.TEXT}6e")
        self.plot.addItem(self.spread)
        self.plot.addItem(self._marker)
        self._limits = (-np.inf, np.inf), (-np.inf, np.inf)  # of x and y: a plan beyond them is drawn at the edge
        self._dots: list[pg.ScatterPlotItem] = []
        session.case_changed.connect(self._name_parts)
        session.plans_changed.connect(self._draw_plans)
        session.plan_changed.connect(self._show_selection)
        filters.changed.connect(self._draw_dots)

    def position_of(self, plan: ScoredPlan) -> QPointF:
        """Where a plan is drawn, in the pixels of the plot's viewport."""
        return QPointF(
            self.plot.mapFromScene(self.plot.getViewBox().mapViewToScene(QPointF(*np.ravel(self._places([plan])))))
        )

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QMouseEvent) or self._session.case is None:
            return False
        is_pressed = event.type() in (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick)
        session, front = self._session, self._session.front
        along = front.plans if front else ()
        others = [
            plan for other in session.fronts if other is not front and not session.preview for plan in other.plans
        ]
        near = self._nearest([*along, *session.imported], event, _NEAR_PX / 2 if others else _NEAR_PX)
        near = near or self._nearest(others, event, _NEAR_PX / 2)
        if event.buttons() & Qt.MouseButton.LeftButton:
            # A drag keeps to the active curve's plans that pass, however far the hand strays.
            passing = [plan for plan in along if plan not in self._filters.outside]
            if plan := (near if is_pressed else None) or self._nearest(passing, event, np.inf):
                session.select(plan)
            return True
        if near and session.case:
            text = f"<b>{escape(graded_label(near))}</b><br><nobr>{standing(session.case, near)}</nobr>"
            QToolTip.showText(event.globalPosition().toPoint(), f"{text}<br>{total_time_text(near.plan)}", self.plot)
        else:
            QToolTip.hideText()
        return False

    def _places(self, plans: Sequence[ScoredPlan]) -> tuple[list[float], list[float]]:
        """The x and y of the plans in the chart."""
        x = np.clip([self._axis.x(plan.lci_pct) for plan in plans], *self._limits[0])
        return x.tolist(), np.clip([plan.lsi_pct for plan in plans], *self._limits[1]).tolist()

    def _nearest(self, plans: Sequence[ScoredPlan], event: QMouseEvent, within_px: float) -> ScoredPlan | None:
        if not plans:
            return None
        box = self.plot.getViewBox()
        at = box.mapSceneToView(self.plot.mapToScene(event.position().toPoint()))
        distances_px = np.hypot(
            *(np.array(self._places(plans)) - [[at.x()], [at.y()]]) / np.c_[list(box.viewPixelSize())]
        )
        return plans[int(distances_px.argmin())] if distances_px.min() <= within_px else None

    def _add_corner(self) -> None:
        corner, gold = QGraphicsRectItem(QRectF(0, 0, 100, 1000)), QColor(theme.CORNER)
        gold.setAlpha(40)
        corner.setBrush(gold)
        corner.setPen(pg.mkPen(None))
        lines = [pg.InfiniteLine(0, angle, pen=pg.mkPen(theme.LINE)) for angle in (0, 90)]
        for item in (corner, *lines):
            self.plot.addItem(item, ignoreBounds=True)

    def _name_parts(self) -> None:
        if case := self._session.case:
            lci, lsi = scales(case)
            legend = f"<br>{_legend()}" if is_graded(case) else ""
            self.plot.setLabel("bottom", f"<center>{lci.long_name}, LCI ({lci.short_unit}){legend}</center>")
            self.plot.setLabel("left", f"<center>{lsi.long_name},<br>LSI ({lsi.short_unit})</center>")
            self.names.explain_corner("" if is_graded(case) else corner_text(case, "<br>"))

    def _draw_plans(self) -> None:
        session, active = self._session, self._session.front
        shown = [plan for front in (*session.fronts, session.preview) if front for plan in front.plans]
        self._axis = axis = CoverageAxis.reaching(plan.lci_pct for plan in shown)
        near = [plan for plan in session.imported if plan.lci_pct >= axis.least_lci_pct or not shown]
        left, right = extent([axis.x(one.lci_pct) for one in shown], [axis.x(one.lci_pct) for one in near], (-4, 5))
        bottom, top = extent([one.lsi_pct for one in shown], [one.lsi_pct for one in near], (-5, 8))
        room = 0.04 * (top - bottom)
        above = 4 * room if any(one.lsi_pct > top for one in session.imported) else room  # its name clears the curve
        self._limits = (left - 0.2, right + 0.1), (bottom - room, top + above)
        left, right, bottom, top = left - 0.4, right + 0.3, bottom - 2 * room, top + above + 3 * room
        for item in self._items:
            self.plot.removeItem(item)
        self._line.setData(*self._places(active.plans if active else ()))
        clinical = session.clinical_front if active and session.is_on_other_needles(active.best) else None
        self._items = [self._other_curve(front, front is clinical) for front in session.fronts if front is not active]
        if active:
            numbers = np.arange(1, len(active.plans) + 1)
            marked = [np.interp(list(active.bookmarks), numbers, values) for values in self._places(active.plans)]
            self._items.append(stars := pg.ScatterPlotItem(*marked, size=14, symbol="star", pen=None, brush=theme.GOLD))
            stars.setZValue(5)
        self.plot.setRange(xRange=(left, right), yRange=(bottom, top), padding=0)
        self.plot.getAxis("bottom").setTicks(axis.ticks(right))
        self._remark.setText(axis.remark)
        self._remark.setPos(BEND_PCT, bottom)
        self._bend.setVisible(axis.squeeze > 1)
        self.names.corner.setPos(right, top)
        texts = [self._remark]
        if clinical:
            line = 2 if axis.remark else 1
            name = pg.TextItem(f"- - on the {needles_text(clinical.implant)}", theme.IMPORTED, anchor=(0, line))
            name.setPos(left, bottom)
            self._items.append(name)
            texts.append(name)
        for item in self._items:
            self.plot.addItem(item)
        names = [self._name(plan) for plan in session.imported[:_MOST_NAMED]]
        self.names.show(names, list(zip(*self._places(active.plans if active else ()), strict=True)), texts)
        self._draw_dots()

    def _name(self, plan: ScoredPlan) -> tuple[str, tuple[float, float]]:
        """A diamond's name and place. One that is drawn at the chart's edge gets its figures too."""
        (x,), (y,) = self._places([plan])
        is_off = (x, y) != (self._axis.x(plan.lci_pct), plan.lsi_pct) or plan.lci_pct < self._axis.least_lci_pct
        beyond = f"\noff the chart: LCI {plan.lci_pct:+.1f}, LSI {plan.lsi_pct:+.1f}" if is_off else ""
        return graded_label(plan) + beyond, (x, y)

    def _draw_dots(self) -> None:
        """A mark for each plan, which fades outside the filter, and shows its grade where aims are told from limits."""
        session, outside = self._session, self._filters.outside
        along = session.front.plans if session.front else ()
        kinds = [(along, 5, "o", theme.ACCENT)]
        if along and along[0].has_hard_limits:
            kinds = [
                (tuple(plan for plan in along if plan.grade is grade), 7, symbol, colour)
                for grade, (symbol, _, colour) in _grades().items()
            ]
        for item in self._dots:
            self.plot.removeItem(item)
        self._dots = [
            pg.ScatterPlotItem(*self._places(shown), size=size, symbol=symbol, pen=None, brush=colour + opacity)
            for plans, size, symbol, colour in (*kinds, (session.imported, 12, "d", theme.IMPORTED))
            for opacity in (_FADED, "")
            if (shown := [plan for plan in plans if (plan in outside) == bool(opacity)])
        ]
        for item in self._dots:
            self.plot.addItem(item)
        self._line.setOpacity(0.25 if outside.intersection(along) else 1)

    def _other_curve(self, front: Front, stands_out: bool) -> pg.PlotCurveItem:
        """A run that is not the active one. There may be a dozen on proposed needles, so those are fainter."""
        colour = theme.IMPORTED if stands_out else theme.FAINT if front.proposal else theme.MUTED
        return pg.PlotCurveItem(*self._places(front.plans), pen=pg.mkPen(colour, style=Qt.PenStyle.DashLine))

    def _show_selection(self) -> None:
        session = self._session
        self._marker.setData(*self._places([session.plan] if session.plan else ()))
        scenarios = session.robustness.scenarios if session.robustness else ()
        self.spread.setData([self._axis.x(one.lci_pct) for one in scenarios], [one.lsi_pct for one in scenarios])
