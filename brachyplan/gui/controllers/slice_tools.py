"""What all slices share: the channel that they follow, the ruler, and what a click does."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from PySide6.QtCore import QObject, QPoint, Qt, Signal
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu, QWidget

from brachyplan.gui.session import Session
from brachyplan.model.arrays import Floats
from brachyplan.model.implant.applicator.channel_names import channel_name
from brachyplan.model.implant.implant import Catheter, Implant
from brachyplan.model.names import capitalised
from brachyplan.report.slices.channel_planes import ChannelPlanes

_ON_DWELL_MM = 1e-6


@dataclass(frozen=True, eq=False)
class Ruler:
    """A straight line between two LPS points."""

    start_mm: Floats
    end_mm: Floats
    slice_index: int  # on which it was begun
    is_open: bool = False  # its end goes with the crosshair

    @property
    def length_mm(self) -> float:
        return float(np.linalg.norm(self.end_mm - self.start_mm))


class SliceTools(QObject):
    """The slices' commands in the View menu, and their state. None of it is saved."""

    aligned = Signal()  # the slices were set along another channel, or back on the patient's axes
    turned = Signal()  # their channel has changed with the plan or the crosshair
    changed = Signal()  # a tool, the ruler or the numbers
    point_wanted = Signal(object)  # the LPS position of a new dose point

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self._session, self._parent = session, parent
        self._implant: Implant | None = None
        self.channel: ChannelPlanes | None = None
        self.ruler_line: Ruler | None = None
        self.along = QMenu("Slices a&long", parent)
        self.along.aboutToShow.connect(self._list_channels)
        self.next = self._add("Along the &next channel", "N", "The first time, the one nearest to the crosshair")
        self.previous = self._add("Along the pre&vious channel", "Shift+N", "Slices across and along it")
        self.patient_axes = self._add("Along the patient's a&xes", "X", "Axial, sagittal and coronal")
        self.numbers = self._add("Needle nu&mbers", "", "Name each channel where it meets a slice", self.changed.emit)
        self.ruler = self._add("R&uler", "U", "Measure a distance on the slices", self._take_tool)
        self.point = self._add("Add a dose &point", "P", "Name a point by a click, and see its dose", self._take_tool)
        self.point.setIconText("Add a point")
        self.numbers.setChecked(True)
        self._tools = QActionGroup(self)
        self._tools.setExclusionPolicy(QActionGroup.ExclusionPolicy.ExclusiveOptional)
        for tool in (self.ruler, self.point):
            self._tools.addAction(tool)
        self.next.triggered.connect(partial(self._step, 1))
        self.previous.triggered.connect(partial(self._step, -1))
        self.patient_axes.triggered.connect(lambda: self.align(None))
        session.opened.connect(self.reset)
        session.plan_changed.connect(self._take_plan)
        session.crosshair_changed.connect(self._follow_crosshair)
        self._enable()

    @property
    def menu_groups(self) -> list[list[QAction]]:
        along = [self.along.menuAction(), self.next, self.previous, self.patient_axes, self.numbers]
        return [along, [self.ruler, self.point]]

    @property
    def hint(self) -> str:
        """How the tool in use is worked; empty without one."""
        if self.ruler.isChecked():
            return "Ruler: drag, or press Enter at each end. Shift+arrows move the crosshair. Esc ends."
        if self.point.isChecked():
            return "Dose point: click, or press Enter at the crosshair, which Shift+arrows move. Esc cancels."
        return ""

    def reset(self) -> None:
        self.put_down()
        self.align(None)

    def put_down(self) -> None:
        """Let a click move the crosshair again."""
        for tool in (self.ruler, self.point):
            tool.setChecked(False)

    def align(self, catheter: Catheter | None) -> None:
        """Set the slices along a channel of the selected plan, or with None along the patient's axes."""
        self._set_channel(catheter.number if catheter else None)
        self.aligned.emit()
        if self.channel:
            self._session.move_crosshair(self.channel.stepped_mm(self._session.crosshair_mm, 0))

    def measure(self, ruler: Ruler | None) -> None:
        self.ruler_line = ruler
        self.changed.emit()

    def use_at_crosshair(self, slice_index: int) -> None:
        """Set a dose point or an end of the ruler, whichever tool is in use."""
        point_mm = self._session.crosshair_mm
        if self.point.isChecked():
            self.put_down()
            self.point_wanted.emit(point_mm)
        elif self.ruler_line and self.ruler_line.is_open:
            self.measure(replace(self.ruler_line, is_open=False))
        elif self.ruler.isChecked():
            self.measure(Ruler(point_mm, point_mm, slice_index, is_open=True))

    def offer(self, point_mm: Floats, at: QPoint) -> None:
        """Open the menu of what can be done at an LPS point of a slice."""
        menu = QMenu(self._parent)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if nearest := self._nearest(point_mm):
            menu.addAction(f"Slices along {self._name(nearest)}", partial(self.align, nearest))
        menu.addActions([self.patient_axes, self.ruler])
        menu.addAction("Add a dose point here…", partial(self.point_wanted.emit, point_mm))
        menu.popup(at)

    def _add(self, text: str, keys: str, tip: str, on_toggle: Callable[[], None] | None = None) -> QAction:
        action = QAction(text, self, checkable=on_toggle is not None)
        action.setShortcut(QKeySequence(keys))
        action.setToolTip(f"{tip} ({keys})" if keys else tip)
        if on_toggle:
            action.toggled.connect(lambda: on_toggle())
        return action

    @property
    def _catheters(self) -> list[Catheter]:
        return self._implant.used_catheters if self._implant else []

    def _name(self, catheter: Catheter) -> str:
        """The channel's name, as a menu takes it."""
        assert self._implant
        return channel_name(self._implant, catheter, "needle").replace("&", "&&")

    def _nearest(self, point_mm: Floats) -> Catheter | None:
        return min(self._catheters, key=partial(_distance_mm, point_mm), default=None)

    def _set_channel(self, number: int | None) -> None:
        catheter = next((catheter for catheter in self._catheters if catheter.number == number), None)
        self.channel = ChannelPlanes(self._implant, catheter) if self._implant and catheter else None
        self._enable()

    def _step(self, steps: int) -> None:
        if self.channel:
            catheters = self._catheters
            self.align(catheters[(catheters.index(self.channel.catheter) + steps) % len(catheters)])
        else:
            self.align(self._nearest(self._session.crosshair_mm))

    def _list_channels(self) -> None:
        self.along.clear()
        for catheter in self._catheters:
            action = self.along.addAction(capitalised(self._name(catheter)), partial(self.align, catheter))
            action.setCheckable(True)
            action.setChecked(self.channel is not None and catheter is self.channel.catheter)

    def _take_tool(self) -> None:
        self.measure(None)

    def _take_plan(self) -> None:
        implant = self._session.plan.plan.implant if self._session.plan else None
        if implant is not self._implant:
            self._implant, followed = implant, self.channel
            self._set_channel(followed.catheter.number if followed else None)
            if followed:
                self.turned.emit()

    def _follow_crosshair(self) -> None:
        """Going to a dwell position of another channel, as a click on its bar does, takes the slices along."""
        point_mm = self._session.crosshair_mm
        if self.ruler_line and self.ruler_line.is_open:
            self.measure(replace(self.ruler_line, end_mm=point_mm))
        nearest = self._nearest(point_mm) if self.channel else None
        is_other = self.channel is not None and nearest is not self.channel.catheter
        if nearest and is_other and _distance_mm(point_mm, nearest) < _ON_DWELL_MM:
            self._set_channel(nearest.number)
            self.turned.emit()

    def _enable(self) -> None:
        for action in (self.along.menuAction(), self.next, self.previous):
            action.setEnabled(bool(self._catheters))
        for action in (self.numbers, self.ruler, self.point):
            action.setEnabled(self._session.case is not None)
        self.patient_axes.setEnabled(self.channel is not None)


def _distance_mm(point_mm: Floats, catheter: Catheter) -> float:
    """From a point to the channel's nearest dwell position."""
    return float(np.linalg.norm(catheter.positions_mm - point_mm, axis=1).min())
