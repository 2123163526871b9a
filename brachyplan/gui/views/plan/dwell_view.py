"""Dwell times as bars, needle by needle."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, QPoint, Qt, Signal
from PySide6.QtGui import QAction, QMouseEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QSplitter, QTableView, QToolButton, QToolTip, QWidget

from brachyplan.gui.session import Session
from brachyplan.gui.style import theme, widgets
from brachyplan.gui.views.plan.channel_ticks import spaced_names
from brachyplan.model.arrays import Floats
from brachyplan.model.implant.applicator.channel_names import channel_word
from brachyplan.model.implant.identity import ABSENT, rows_in
from brachyplan.model.implant.implant import Implant, Plan
from brachyplan.model.implant.needles import dwell_axis
from brachyplan.model.implant.positions import names_of
from brachyplan.report.text.times import time_unit
from brachyplan.workflow.analysis.inspection import broken_positions
from brachyplan.workflow.values import Workspace


class DwellView(QWidget):
    """Clicking a bar moves the crosshair to that position; the bar under the crosshair stands out."""

    time_dragged = Signal(int, float)  # a position, and its seconds
    needle_dragged = Signal(int, float)  # one of its positions, and a factor
    released = Signal()
    menu_wanted = Signal(int, QPoint)

    def __init__(self, session: Session, is_compared: bool = False) -> None:
        """`is_compared` adds the other plan's times, as dots."""
        super().__init__()
        self._session, self._is_compared = session, is_compared
        self._implants: list[Implant] = []
        self._held: tuple[int, float] | None = None  # the position, and the height at which it was taken
        self.places: Floats = np.empty(0)
        self.plot = widgets.still_plot("Needle (tip to the left)", "Time (s)" if is_compared else "Dwell time (s)")
        self.plot.getAxis("bottom").setStyle(hideOverlappingLabels=False)  # the last name may pass the axis's end
        self.plot.viewport().installEventFilter(self)
        self._bands, self.bars, self.picked, self.broken = (
            pg.BarGraphItem(x=[], height=[], width=0.85, pen=pg.mkPen(None), brush=colour)
            for colour in (theme.WINDOW, theme.ACCENT, theme.GOLD, theme.BAD)
        )
        self.others = pg.ScatterPlotItem(size=3, pen=None, brush=theme.IMPORTED)
        self.off, self.locked = (
            pg.ScatterPlotItem(size=size, symbol=symbol, pen=None, brush=colour)
            for size, symbol, colour in ((9, "x", theme.BAD), (5, "s", theme.TEXT))
        )
        for item in (self._bands, self.bars, self.picked, self.broken, self.others, self.off, self.locked):
            self.plot.addItem(item)
        self._names: list[tuple[float, str]] = []  # of the channels, each with its centre
        self._parts, self._switch = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False), QToolButton(self)
        self._parts.addWidget(self.plot)
        self._switch.hide()
        widgets.column(self, self._parts)
        self.plot.getViewBox().sigResized.connect(self._name_channels)
        session.plans_changed.connect(self._set_scale)
        session.plan_changed.connect(self._draw)
        session.constraints_changed.connect(self._draw)
        session.crosshair_changed.connect(self._draw)
        session.reference_changed.connect(self._set_scale)
        session.reference_changed.connect(self._draw)

    @property
    def has_table(self) -> bool:
        return self._switch.isChecked()

    def showEvent(self, event: QShowEvent) -> None:
        self._draw()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._switch.move(self.width() - self._switch.width() - 2, 2)

    def add_table(self, table: QWidget, switch: QAction) -> None:
        """Put a hidden table under the bars, and a button for its `switch` in their corner."""
        self._parts.addWidget(table)
        self._parts.setSizes([120, 200])
        table.hide()
        self._switch.setDefaultAction(switch)
        self._switch.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._switch.adjustSize()
        self._switch.show()
        self._switch.raise_()
        widgets.tab_through([self._switch, *table.findChildren(QTableView)])

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QMouseEvent) or not self._implants or self._session.plan is None:
            return False
        at = self.plot.getViewBox().mapSceneToView(self.plot.mapToScene(event.position().toPoint()))
        dwell = self._held[0] if self._held else int(np.abs(self.places - at.x()).argmin())
        session, implant, is_left = self._session, self._implants[1], bool(event.buttons() & Qt.MouseButton.LeftButton)
        if event.type() == QEvent.Type.MouseButtonRelease:
            self._held = None
            self.released.emit()
        elif event.buttons() & Qt.MouseButton.RightButton and event.type() == QEvent.Type.MouseButtonPress:
            self.menu_wanted.emit(dwell, event.globalPosition().toPoint())
        elif self._held and event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self.needle_dragged.emit(dwell, max(at.y(), 0) / self._held[1])
        elif self._held:
            self.time_dragged.emit(dwell, max(at.y(), 0))
        elif is_left:
            session.move_crosshair(implant.positions_mm[dwell])
            if session.is_editing and not self._is_compared:
                self._held = dwell, max(at.y(), self.plot.viewRange()[1][1] / 20)
        QToolTip.showText(event.globalPosition().toPoint(), self.describe(dwell), self.plot)
        return True

    def describe(self, dwell: int) -> str:
        """The tooltip of a position of the selected plan."""
        if (needles := self._session.needles) is None or (scored := self._session.plan) is None:
            return ""
        implant, constraints = scored.plan.implant, self._session.constraints_on(needles)
        lines = [
            f"Position {names_of(implant, [dwell])}: {scored.plan.dwell_times_s[dwell]:.1f} {time_unit(implant)}",
            f"Relative position in the RT Plan: {implant.locate(dwell)[1]:g} mm",
        ]
        if (needle := implant.locate(dwell)[0]).hole and implant.template:
            lines[1] = f"Of a proposed needle, {implant.depth_mm(needle):.1f} mm deep through hole {needle.hole}"
        if implant.is_same_as(needles):
            if dwell in constraints.off:
                lines.append("Switched off. Right-click to free it.")
            elif (locked_s := dict(constraints.locked_s).get(dwell)) is not None:
                lines.append(f"Locked at {locked_s:.1f} s. Right-click to free it.")
        return "\n".join(lines)

    def _set_scale(self) -> None:
        """One scale for all plans, so that the bars move and the axis does not."""
        session = self._session
        plans = (*session.imported, *filter(None, [session.reference]), *(session.front.plans if session.front else ()))
        self.plot.setYRange(0, 1.05 * max([1, *(plan.plan.dwell_times_s.max() for plan in plans)]), padding=0)

    def _lay_out(self, implants: list[Implant]) -> None:
        """Lay out the axis for three implants: the one that leads, the selected plan's and the other plan's."""
        self._implants, axis = implants, dwell_axis(implants)
        self._case_places, self.places, self._other_places = axis.places
        self._bands.setOpts(x=axis.centres[::2], width=axis.widths[::2], height=1e4)
        proposed = {needle.number for needle in implants[0].proposed_catheters}
        names = [name + "*" * (number in proposed) for number, name in zip(axis.numbers, axis.names, strict=True)]
        self._names = list(zip(axis.centres, names, strict=True))
        self.plot.setXRange(0, axis.widths.sum(), padding=0)
        self._name_channels()

    def _name_channels(self) -> None:
        box, bottom, metrics = self.plot.getViewBox(), self.plot.getAxis("bottom"), self.plot.fontMetrics()
        centres, px_per_place = [centre for centre, _ in self._names], box.width() / box.viewRange()[0][1]
        texts = spaced_names([name for _, name in self._names], [px_per_place * centre for centre in centres], metrics)
        bottom.setTicks([list(zip(centres, texts, strict=True))])
        bottom.setStyle(tickTextHeight=(1 + any("\n" in text for text in texts)) * metrics.height())

    def _draw(self) -> None:
        session = self._session
        if session.workspace is None or not self.isVisible():
            return
        self.plot.getPlotItem().setVisible(session.plan is not None)
        if session.plan is None:
            return
        plan, dwell, other = session.plan.plan, session.dwell, session.reference if self._is_compared else None
        implants = [session.workspace.case.implant, plan.implant, (other.plan if other else plan).implant]
        is_apart = session.other_needles or (other and session.is_on_other_needles(other))
        if is_apart:  # needles that only lie near each other must not share a place
            implants = [plan.implant] * 3
        if implants != self._implants:
            self._lay_out(implants)
        self.bars.setOpts(x=self.places, height=plan.dwell_times_s)
        title = channel_word(plan.implant).capitalize() + (", * proposed" if plan.implant.proposed_catheters else "")
        remark = ""
        if other and is_apart:
            rows = rows_in(plan.implant, other.plan.implant)
            self.others.setData(self.places[rows[rows != ABSENT]], other.plan.dwell_times_s[rows != ABSENT])
            remark = "; dots if shared" if ABSENT in rows else ""
        else:
            self.others.setData(*((self._other_places, other.plan.dwell_times_s) if other else ([], [])))
        if (title := title + (remark or " (tip to the left)")) != self.plot.getAxis("bottom").labelText:
            self.plot.setLabel("bottom", title)
        title = f"{'Time' if self._is_compared or plan.implant.pulses else 'Dwell time'} ({time_unit(*implants)})"
        if title != self.plot.getAxis("left").labelText:
            self.plot.setLabel("left", title)
        self._draw_constraints(session.workspace, plan)
        picked = [] if dwell is None else [dwell]
        least_s = self.plot.viewRange()[1][1] / 50  # so that an unused position can be seen to be picked
        self.picked.setOpts(x=self.places[picked], height=np.maximum(plan.dwell_times_s[picked], least_s), width=1.6)

    def _draw_constraints(self, workspace: Workspace, plan: Plan) -> None:
        """Mark what is off or locked. A position that is off but has time in this plan is red, and gets no cross."""
        of_case = self._case_places
        constraints = self._session.constraints_on(self._implants[0])
        broken = [dwell for dwells in broken_positions(workspace, plan).values() for dwell in dwells]
        self.broken.setOpts(x=self.places[broken], height=plan.dwell_times_s[broken])
        off = [place for place in of_case[list(constraints.off)] if np.all(np.abs(self.places[broken] - place) > 0.5)]
        self.off.setData(off, np.full(len(off), self.plot.viewRange()[1][1] / 25))
        locked_s = dict(constraints.locked_s)
        self.locked.setData(of_case[list(locked_s)], list(locked_s.values()))
