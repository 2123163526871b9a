"""Dose-volume histograms, with the criteria as markers and a cursor that reads them."""

from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QFocusEvent, QHideEvent, QKeyEvent, QMouseEvent, QPainterPath, QShowEvent
from PySide6.QtWidgets import QGraphicsPathItem, QWidget

from brachyplan.evaluation.score import DVH_DOSES_PCT, ScoredPlan
from brachyplan.gui.jobs.further_curves import FurtherCurves
from brachyplan.gui.jobs.worker import Worker
from brachyplan.gui.session import Session
from brachyplan.gui.style import theme, widgets
from brachyplan.gui.views.dvh.legend import Entry, Legend
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.names import role_title
from brachyplan.report.colours.srgb import Rgb

_SHOWN_PCT = 250
_KEY_STEPS: dict[int, int] = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1}
_PENDING = "…"


@dataclass(frozen=True)
class _Axes:
    """What the chart is laid out for."""

    structures: dict[Structure, Rgb]  # the ticked ones
    dose_in_pct: bool
    volume_in_cc: bool
    aim_gy: float

    def dose(self, dose_pct: Floats | float) -> Floats:
        return np.asarray(dose_pct * (1 if self.dose_in_pct else self.aim_gy / 100))

    def volume(self, structure: Structure, volume_pct: Floats | float) -> Floats:
        return np.asarray(volume_pct * (structure.volume_cc / 100 if self.volume_in_cc else 1))


class DvhView(QWidget):
    """The cumulative DVH of each ticked structure. One with a role has a band once robustness is tested.

    The cursor stops at whole percents of the aim, where the curves were computed, so nothing is interpolated.
    """

    def __init__(self, session: Session, worker: Worker, is_compared: bool = False) -> None:
        """`is_compared` adds the other plan, dashed, and leaves out what a small chart has no room for."""
        super().__init__()
        self._session, self._is_compared = session, is_compared
        self.setAccessibleName("Both plans' DVHs" if is_compared else "DVH")
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # after a click, the arrows go on choosing plans
        self.plot = widgets.still_plot("", "")
        self.plot.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        widgets.column(self, self.plot)
        self.legend, self.further = Legend(self), FurtherCurves(worker, self)
        self.cursor_pct: int | None = None
        self._cursor = pg.InfiniteLine(pen=pg.mkPen(theme.GOLD))
        self.curves: dict[Structure, pg.PlotCurveItem] = {}
        self.others: dict[Structure, pg.PlotCurveItem] = {}
        self.bands: dict[str, QGraphicsPathItem] = {}
        self._markers: dict[str, pg.ScatterPlotItem] = {}
        self._axes: _Axes | None = None
        self._marked: object = None
        self._viewport = self.plot.viewport()
        self._viewport.installEventFilter(self)
        self.plot.getViewBox().sigResized.connect(self._read)
        session.anatomy_changed.connect(self._outdate)
        for changed in (session.plan_changed, session.display_changed, session.reference_changed, self.further.arrived):
            changed.connect(self._draw)

    def showEvent(self, event: QShowEvent) -> None:
        self._draw()

    def hideEvent(self, event: QHideEvent) -> None:
        self.further.want(())
        self.legend.hide()

    def focusInEvent(self, event: QFocusEvent) -> None:
        self._point_at(100 if self.cursor_pct is None else self.cursor_pct)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self._point_at(None)

    def event(self, event: QEvent) -> bool:
        """With the focus here, the arrows move the cursor instead of choosing a plan."""
        if not (isinstance(event, QKeyEvent) and event.key() in _KEY_STEPS):
            return super().event(event)
        if event.type() == QEvent.Type.KeyPress:
            steps = _KEY_STEPS[event.key()] * (10 if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1)
            self._point_at((self.cursor_pct or 0) + steps)
        event.accept()
        return True

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QMouseEvent) and event.type() == QEvent.Type.MouseMove and self._axes:
            at = self.plot.getViewBox().mapSceneToView(self.plot.mapToScene(event.position().toPoint()))
            self._point_at(round(at.x() / float(self._axes.dose(1))))
        elif event.type() == QEvent.Type.Leave and not self.hasFocus():
            self._point_at(None)
        return False

    def _point_at(self, dose_pct: int | None) -> None:
        self.cursor_pct = None if dose_pct is None else min(max(dose_pct, 0), _SHOWN_PCT)
        self._read()

    def _outdate(self) -> None:
        self._axes = None

    def _plans(self) -> list[ScoredPlan]:
        return list(filter(None, [self._session.plan, self._session.reference if self._is_compared else None]))

    def _curve_pct(self, scored: ScoredPlan, structure: Structure) -> Floats | None:
        """A plan's curve; None while that of a structure without a role is being computed."""
        case = self._session.scoring_case
        assert case
        role = case.role_of(structure)
        return scored.dvhs_pct[role] if role else self.further.curves_pct.get((case, scored.plan, structure))

    def _lay_out(self, case: Case, axes: _Axes) -> None:
        self._axes, self._marked = axes, None
        self.plot.clear()
        hint = "other dashed" if self._is_compared else "a curve should pass above ▲ and below ▼"
        self.plot.setLabel("bottom", f"Dose ({'% of the aim' if axes.dose_in_pct else 'Gy'}) &nbsp; · &nbsp; {hint}")
        self.plot.setLabel("left", f"Volume ({'cc' if axes.volume_in_cc else '%'})")
        for side in ("bottom", "left"):
            self.plot.getAxis(side).resizeEvent()  # which centres its new title
        top = max((float(axes.volume(structure, 100)) for structure in axes.structures), default=100)
        self.plot.setRange(xRange=(0, float(axes.dose(_SHOWN_PCT))), yRange=(-0.03 * top, 1.05 * top), padding=0)
        self.curves, self.others = (
            {one: pg.PlotCurveItem(pen=pg.mkPen(colour, style=style)) for one, colour in axes.structures.items()}
            for style in (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine)
        )
        colours = {role: axes.structures[one] for role, one in case.roles.items() if one in axes.structures}
        self._markers = {role: _markers(colour) for role, colour in colours.items()}
        self.bands = {role: _band(colour) for role, colour in colours.items()}
        self._cursor.setPen(pg.mkPen(theme.GOLD))
        lines = pg.InfiniteLine(float(axes.dose(100)), pen=pg.mkPen(theme.LINE)), self._cursor
        for item in (*lines, *self.bands.values(), *self.curves.values(), *self.others.values()):
            self.plot.addItem(item)
        for item in self._markers.values():
            self.plot.addItem(item)

    def _draw(self) -> None:
        session, display = self._session, self._session.display
        self.plot.getPlotItem().setVisible(session.plan is not None)
        if session.plan is None or (case := session.scoring_case) is None or not self.isVisible():
            self.legend.hide()
            return
        structures = dict.fromkeys([*case.roles.values(), *(one for one in case.structures if one.slabs)])
        ticked = {one: display.colour_of(one) for one in structures if one.number not in display.hidden_structures}
        if (axes := _Axes(ticked, display.dvh_in_pct, display.dvh_in_cc, case.aim_gy)) != self._axes:
            self._lay_out(case, axes)
        if (marked := (case, session.plan.plan.implant.pulses)) != self._marked:
            self._marked = marked
            for role, markers in self._markers.items():
                markers.setData(_spots(case.in_pulses_of(session.plan.plan), role, axes))
        plans, doses = self._plans(), axes.dose(DVH_DOSES_PCT)
        self.further.want([(case, scored.plan, one) for scored in plans for one in ticked if not case.role_of(one)])
        for place, curves in enumerate((self.curves, self.others)[: 1 + self._is_compared]):
            for structure, curve in curves.items():
                curve_pct = self._curve_pct(plans[place], structure) if place < len(plans) else None
                curve.setData(*(([], []) if curve_pct is None else (doses, axes.volume(structure, curve_pct))))
        for role, band in self.bands.items():
            outline = QPainterPath()
            if tested := session.robustness:
                lower, upper = (axes.volume(case.roles[role], side_pct) for side_pct in tested.dvh_band_pct(role))
                outline = pg.arrayToQPath(np.r_[doses, doses[::-1]], np.r_[lower, upper[::-1]])
            band.setPath(outline)
        self._read()

    def _read(self) -> None:
        """Fill the legend: with the volumes at the cursor, if there is one."""
        axes, at, plans = self._axes, self.cursor_pct, self._plans()
        self._cursor.setVisible(at is not None)
        if not (axes and plans and self.isVisible()) or (at is None and self._is_compared):
            self.legend.hide()
            return
        title = ""
        if at is not None:
            self._cursor.setPos(float(axes.dose(at)))
            title = f"At least {at / 100 * axes.aim_gy:.2f} Gy, {at} %" + ": selected, other" * (len(plans) > 1)
        entries = [Entry(one.name, colour, self._values(plans, one, axes)) for one, colour in axes.structures.items()]
        room = self.plot.mapFromScene(self.plot.getViewBox().sceneBoundingRect()).boundingRect()
        margin_px = self.width() - 1 - room.right()
        if self._is_compared:  # the read-out would cover so small a chart
            self.legend.fill_beside(title, entries, self)
        elif at is None:  # beside the chart, since a cervix's curves leave no corner free
            self.legend.fill(title, entries, room.adjusted(2 * self.width() // 3 - room.left(), 0, margin_px, 0), False)
            self.plot.getPlotItem().layout.setContentsMargins(2, 8, self.legend.width() + 6, 2)
        else:
            self.legend.fill(title, entries, room.adjusted(4, 0, margin_px, -4), is_left=at > 0.6 * _SHOWN_PCT)
        self.setAccessibleDescription(str(self.legend) if title else "")

    def _values(self, plans: list[ScoredPlan], structure: Structure, axes: _Axes) -> tuple[str, ...]:
        """One plan's volume at the cursor in both units, or two plans' in that of the axis."""
        curves = [curve for scored in plans if (curve := self._curve_pct(scored, structure)) is not None]
        if len(curves) < len(plans) or self.cursor_pct is None:
            return (_PENDING,) * (len(curves) < len(plans))
        volumes_pct = [float(curve_pct[self.cursor_pct]) for curve_pct in curves]
        in_pct = tuple(f"{volume_pct:.1f} %" for volume_pct in volumes_pct)
        in_cc = tuple(f"{volume_pct / 100 * structure.volume_cc:.2f} cc" for volume_pct in volumes_pct)
        return in_pct + in_cc if len(plans) == 1 else in_cc if axes.volume_in_cc else in_pct


def _band(colour: Rgb) -> QGraphicsPathItem:
    band = QGraphicsPathItem()
    band.setPen(pg.mkPen(None))
    band.setBrush(pg.mkBrush(*colour, 70))
    return band


def _markers(colour: Rgb) -> pg.ScatterPlotItem:
    style = {"size": 10, "pen": theme.PANEL, "brush": colour}
    return pg.ScatterPlotItem(hoverable=True, tip=lambda x, y, data: data, **style)


def _spots(case: Case, role: str, axes: _Axes) -> list[dict[str, object]]:
    """The points that a role's criteria ask its curve to pass."""
    structure = case.roles[role]
    return [
        {
            "pos": (
                float(axes.dose(100 * case.dose_gy(criterion) / case.aim_gy)),
                float(axes.volume(structure, 100 * criterion.volume.share_of(structure.volume_cc))),
            ),
            "symbol": "t1" if criterion.is_minimum else "t",
            "data": widgets.plain_tip(f"{role_title(role)} {criterion}"),
        }
        for criterion in case.criteria
        if criterion.role == role and criterion.is_on_dvh
    ]
