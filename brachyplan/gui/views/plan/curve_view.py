"""The trade-off curve, and the ways of moving along it."""

from collections.abc import Sequence
from html import escape

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, QPointF, QRectF, QSignalBlocker, Qt
from PySide6.QtGui import QAction, QColor, QMouseEvent
from PySide6.QtWidgets import QGraphicsRectItem, QHBoxLayout, QSlider, QToolButton, QToolTip, QWidget

from brachyplan.evaluation.score import Grade, ScoredPlan
from brachyplan.gui.session import Session
from brachyplan.gui.style import theme, widgets
from brachyplan.gui.views.plan.coverage_axis import BEND_PCT, CoverageAxis
from brachyplan.report.dose_display import to_be_named
from brachyplan.report.text.margins import scales
from brachyplan.report.text.needles import needles_text
from brachyplan.report.text.times import total_time_text
from brachyplan.report.text.verdict import GRADE_WORDS, corner_text, graded_label, is_graded
from brachyplan.report.text.wording import gain_over, gains_text, robustness_text, standing
from brachyplan.workflow.values import Front

_NEAR_PX = 14
_MOST_NAMED = 6
_STEPS_BETWEEN = 100  # of the slider, from one numbered plan of a Bézier curve to the next
_EXPLANATION = (
    "Each dot is a plan that no other beats on both counts.\n"
    "Right: more of the target is covered. Up: the organs get less dose.\n"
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


class CurveView(QWidget):
    """The chart of LSI against LCI, with its slider and buttons."""

    def __init__(self, session: Session, jumps: Sequence[Sequence[QAction]]) -> None:
        """`jumps` are rows of actions, shown as buttons under the slider."""
        super().__init__()
        self._session = session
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
        self.spread = pg.ScatterPlotItem(size=4, pen=None, brush=f"{theme.TEXT}6e")
        self.plot.addItem(self.spread)
        self.plot.addItem(self._marker)

        self._steps = 1
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setToolTip("Move along the curve (← →)")
        self.slider.valueChanged.connect(lambda value: session.select_number(value / self._steps))
        self.gains = widgets.label(wrap=True)
        self.gains.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.gains.setMinimumHeight(2 * self.fontMetrics().lineSpacing() + 2)

        slider = widgets.row(widgets.label("Sparing", "muted"), self.slider, widgets.label("Coverage", "muted"))
        widgets.column(self, (self.plot, 1), slider, *map(_buttons, jumps), self.gains, spacing=4)
        session.case_changed.connect(self._name_parts)
        session.plans_changed.connect(self._draw_plans)
        session.plan_changed.connect(self._show_selection)
        session.reference_changed.connect(self._show_selection)
        session.between_wanted.connect(self._place_slider)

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
            # A drag keeps to the active curve, however far the hand strays.
            if plan := (near if is_pressed else None) or self._nearest(along, event, np.inf):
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
        return [self._axis.x(plan.lci_pct) for plan in plans], [plan.lsi_pct for plan in plans]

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
        corner, gold = QGraphicsRectItem(QRectF(0, 0, 100, 1000)), QColor(theme.GOLD)
        gold.setAlpha(40)
        corner.setBrush(gold)
        corner.setPen(pg.mkPen(None))
        self._corner_name = pg.TextItem(color=theme.GOLD, anchor=(1, 0))
        lines = [pg.InfiniteLine(0, angle, pen=pg.mkPen(theme.LINE)) for angle in (0, 90)]
        for item in (corner, self._corner_name, *lines):
            self.plot.addItem(item, ignoreBounds=True)

    def _name_parts(self) -> None:
        if case := self._session.case:
            lci, lsi = (scale.axis if len(scale.units) < 2 else scale.title for scale in scales(case))
            self.plot.setLabel("bottom", f"{lci} &nbsp; {_legend()}" if is_graded(case) else lci)
            self.plot.setLabel("left", lsi)
            name = "Golden corner" if is_graded(case) else f"Golden corner:<br>{corner_text(case, '<br>')}"
            self._corner_name.setHtml(f'<div align="right" style="color:{theme.GOLD}">{name}</div>')

    def _draw_plans(self) -> None:
        session, active = self._session, self._session.front
        shown = [plan for front in (*session.fronts, session.preview) if front for plan in front.plans]
        self._axis = axis = CoverageAxis.reaching(plan.lci_pct for plan in shown)
        for item in self._items:
            self.plot.removeItem(item)
        clinical = session.clinical_front if active and session.is_on_other_needles(active.best) else None
        self._items = [self._other_curve(front, front is clinical) for front in session.fronts if front is not active]
        if active:
            numbers = np.arange(1, len(active.plans) + 1)
            marked = [np.interp(list(active.bookmarks), numbers, values) for values in self._places(active.plans)]
            self._items += [
                pg.PlotCurveItem(*self._places(active.plans), pen=pg.mkPen(theme.ACCENT)),
                *self._dots(active.plans),
                pg.ScatterPlotItem(*marked, size=14, symbol="star", pen=None, brush=theme.GOLD),
            ]
        self._items.append(
            pg.ScatterPlotItem(*self._places(session.imported), size=12, symbol="d", pen=None, brush=theme.IMPORTED)
        )

        lci_pct, lsi_pct = self._places([*shown, *session.imported])
        left, right = min([*lci_pct, -4]) - 0.4, max([*lci_pct, 5]) + 0.3
        bottom, top = min([*lsi_pct, -10]), max([*lsi_pct, 10])
        bottom, top = bottom - 0.08 * (top - bottom), top + 0.12 * (top - bottom)
        self.plot.setRange(xRange=(left, right), yRange=(bottom, top), padding=0)
        self.plot.getAxis("bottom").setTicks(axis.ticks(right))
        self._remark.setText(axis.remark)
        self._remark.setPos(BEND_PCT, bottom)
        self._bend.setVisible(axis.squeeze > 1)
        self._corner_name.setPos(right, top)
        if clinical:
            line = 2 if axis.remark else 1
            name = pg.TextItem(f"- - on the {needles_text(clinical.implant)}", theme.IMPORTED, anchor=(0, line))
            name.setPos(left, bottom)
            self._items.append(name)
        for plan in to_be_named(session.imported, top - bottom)[:_MOST_NAMED]:
            is_right = axis.x(plan.lci_pct) > (left + right) / 2
            beyond = f": off the chart, at LCI {plan.lci_pct:+.1f}" if plan.lci_pct < axis.least_lci_pct else ""
            anchor = (int(is_right), 1 if axis.squeeze > 1 else 0.5)  # a squeezed curve is near, and falls to the right
            name = pg.TextItem(f"  {graded_label(plan)}{beyond}  ", color=theme.IMPORTED, anchor=anchor)
            name.setPos(*np.ravel(self._places([plan])))
            self._items.append(name)
        for item in self._items:
            self.plot.addItem(item)
        self._steps = steps = _STEPS_BETWEEN if active and active.curve else 1
        with QSignalBlocker(self.slider):
            self.slider.setRange(steps, steps * (len(active.plans) if active else 1))
            self.slider.setSingleStep(steps)
            self.slider.setPageStep(10 * steps)
        self.slider.setEnabled(active is not None)

    def _dots(self, plans: Sequence[ScoredPlan]) -> list[pg.ScatterPlotItem]:
        """A mark for each plan of the active run, which shows its grade where aims are told from limits."""
        if not plans[0].has_hard_limits:
            return [pg.ScatterPlotItem(*self._places(plans), size=5, pen=None, brush=theme.ACCENT)]
        graded = {grade: self._places([plan for plan in plans if plan.grade is grade]) for grade in _grades()}
        return [
            pg.ScatterPlotItem(*graded[grade], size=7, symbol=symbol, pen=None, brush=colour)
            for grade, (symbol, _, colour) in _grades().items()
        ]

    def _other_curve(self, front: Front, stands_out: bool) -> pg.PlotCurveItem:
        """A run that is not the active one. There may be a dozen on proposed needles, so those are fainter."""
        colour = theme.IMPORTED if stands_out else theme.FAINT if front.proposal else theme.MUTED
        return pg.PlotCurveItem(*self._places(front.plans), pen=pg.mkPen(colour, style=Qt.PenStyle.DashLine))

    def _place_slider(self) -> None:
        if number := self._session.wanted[1] if self._session.wanted else self._session.number:
            with QSignalBlocker(self.slider):
                self.slider.setValue(round(number * self._steps))

    def _show_selection(self) -> None:
        session = self._session
        if (plan := session.plan) is None or (case := session.case) is None:
            for item in (self._marker, self.spread, self.gains):
                item.clear()
            return
        self._marker.setData(*self._places([plan]))
        self._place_slider()
        self.spread.setData(*self._places(session.robustness.scenarios if session.robustness else ()))
        if session.robustness:
            self.gains.setText(robustness_text(case, session.robustness))
        elif session.front and plan in session.imported:
            is_planned = session.is_on_other_needles(session.front.best) or session.other_needles
            is_apart = is_planned and not session.front.implant.is_same_as(plan.plan.implant)
            needles = f" The curve is on {needles_text(session.front.implant)}." if is_apart else ""
            self.gains.setText(gains_text(case, session.front, plan) + needles)
        elif session.reference and session.reference is not plan:
            self.gains.setText(gain_over(case, plan, session.reference, session.reference_title))
        else:
            self.gains.setText("Select another plan to compare it with this one." if session.reference else "")


def _buttons(actions: Sequence[QAction]) -> QHBoxLayout:
    row = QHBoxLayout()
    row.setSpacing(3)
    for action in actions:
        jump = QToolButton()
        jump.setDefaultAction(action)
        jump.setSizePolicy(jump.sizePolicy().Policy.Expanding, jump.sizePolicy().Policy.Fixed)
        row.addWidget(jump)
    return row
