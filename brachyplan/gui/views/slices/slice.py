"""One plane through the crosshair, with its zoom, pan and image series. Views that share one are linked."""

import threading

import numpy as np
from PySide6.QtCore import QObject, Signal

from brachyplan.gui.controllers.slice_tools import SliceTools
from brachyplan.gui.jobs.worker import Worker
from brachyplan.gui.session import Session
from brachyplan.gui.views.slices.layers import Layers
from brachyplan.model.anatomy.plane import Plane
from brachyplan.model.anatomy.volume import Volume
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Plan
from brachyplan.report.colours.isodoses import Isodoses
from brachyplan.report.dose_display import around_implant_mm, default_window
from brachyplan.report.orientation import AXIAL, CORONAL, SAGITTAL, Orientation

USUAL = AXIAL, SAGITTAL, CORONAL
_FIT_MARGIN_MM = 13.0
_one_at_a_time = threading.Lock()


def _layers(case: Case, plane: Plane, image: Volume | None, plans: list[Plan], levels: Isodoses) -> Layers:
    with _one_at_a_time:  # side by side they would be no quicker, and would keep the GIL from the window
        return Layers(case, plane, image, plans, levels)


class Slice(QObject):
    """Slice number `index` of the three: along the patient's axes, or else along the channel of `tools`."""

    changed = Signal()

    def __init__(self, session: Session, worker: Worker, tools: SliceTools, index: int) -> None:
        super().__init__(worker)
        self._session, self._worker, self._tools, self.index = session, worker, tools, index
        self._usual = USUAL[index]
        self.orientation: Orientation = self._usual
        self.series = 0
        self.layers: Layers | None = None
        self.field_mm: Floats = np.ones(2)  # what fits a view
        self.centre_mm: Floats = np.zeros(3)  # an LPS point that is seen in the middle
        self._fitted_mm = self.field_mm
        self._default_windows: dict[Volume, tuple[float, float]] = {}
        session.anatomy_changed.connect(self._take_case)
        session.opened.connect(self._start_afresh)
        for moved in (session.crosshair_changed, tools.turned):
            moved.connect(self._follow)
        tools.aligned.connect(self._align)
        for changed in (session.plan_changed, session.reference_changed):
            changed.connect(self._widen)

    @property
    def plane(self) -> Plane:
        return Plane.through(self.orientation.axes, self._session.crosshair_mm)

    @property
    def image(self) -> Volume | None:
        images = self._session.case.records.images if self._session.case else ()
        return images[self.series] if self.series < len(images) else None

    @property
    def title(self) -> str:
        """Which plane is in view. That is the last one, while the next is being worked out."""
        plane, axis = self.layers.plane if self.layers else self.plane, self._usual.axis
        if not np.allclose(plane.axes, self.orientation.axes) and not self._tools.channel:
            return ""
        if channel := self._tools.channel:
            off_mm = channel.off_mm(plane)
            return self.orientation.name + (f", {off_mm:.1f} mm off" if off_mm >= 0.5 else "")
        return f"{self._usual.name}  {'xyz'[axis]} {plane.origin_mm[axis]:z.1f}"

    def grey_window(self, image: Volume) -> tuple[float, float]:
        if image not in self._default_windows:
            self._default_windows[image] = default_window(image)
        return self._session.display.grey_windows.get(image, self._default_windows[image])

    def show_series(self, series: int) -> None:
        self.series = series
        self._want_layers()

    def fit(self) -> None:
        """Undo zooming and panning."""
        if case := self._session.case:
            bounds_mm = around_implant_mm(case, _FIT_MARGIN_MM)
            # That of the nearest usual view, since a slanted box would reach further than the implant does.
            usual = next(view for view in USUAL if view.axis == self.orientation.axis)
            self.field_mm = self._fitted_mm = np.abs(usual.axes) @ np.ptp(bounds_mm, axis=0)
            self.centre_on(bounds_mm.mean(axis=0))

    def centre_on(self, point_mm: Floats) -> None:
        self.centre_mm = point_mm
        self.changed.emit()

    def zoom(self, factor: float, about_mm: Floats) -> None:
        """Enlarge the picture around an LPS point, which stays where it is drawn."""
        before_mm = self.field_mm
        self.field_mm = np.clip(before_mm / factor, self._fitted_mm / 20, self._fitted_mm * 5)
        self.centre_on(about_mm + (self.centre_mm - about_mm) * self.field_mm[0] / before_mm[0])

    def scroll(self, steps: int) -> None:
        """Go to another slice. Across a channel, that is the next dwell position's."""
        point_mm, channel = self._session.crosshair_mm, self._tools.channel
        if channel is None:
            point_mm = self._usual.scrolled_mm(point_mm, steps, self.image)
        elif self._usual is AXIAL:
            point_mm = channel.stepped_mm(point_mm, steps)
        else:
            normal = np.cross(*self.orientation.axes)
            point_mm = point_mm + steps * normal * np.sign(normal[self.orientation.axis])
        self._session.move_crosshair(point_mm)

    def _take_case(self) -> None:
        self.layers = None
        self._worker.once_painted(self._usual.name, self._want_layers)

    def _start_afresh(self) -> None:
        case, self._default_windows = self._session.case, {}
        self.series = self._usual.best_series(case.records.images) if case and case.records.images else 0
        self.fit()

    def _align(self) -> None:
        """Turn to the chosen channel. The zoom stays, unless a slice comes to look along another axis."""
        axis, centre_mm = self.orientation.axis, self.centre_mm
        self._follow()
        if self.orientation.axis == axis:
            self.centre_on(centre_mm)
        else:
            self.fit()

    def _follow(self) -> None:
        """Turn with the channel. The crosshair stays where it is drawn."""
        point_mm, channel, before = self._session.crosshair_mm, self._tools.channel, self.orientation
        self.orientation = channel.orientations(point_mm)[self.index] if channel else self._usual
        self.centre_mm = point_mm + (self.centre_mm - point_mm) @ before.axes.T @ self.orientation.axes
        self._want_layers()

    def _want_layers(self, ready: Layers | None = None) -> None:
        """One plane is worked out at a time. Meanwhile the last one stays in view, under its own position."""
        self.layers = layers = ready or self.layers
        self.changed.emit()
        case, plans, plane, image = self._session.case, self._plans(), self.plane, self.image
        is_there = layers and layers.image is image and layers.plane.is_same_as(plane)
        is_current = layers and is_there and layers.is_wide_enough_for(plans)
        if case and not is_current and not self._worker.is_busy(self._usual.name):
            levels = self._session.display.levels
            self._worker.start(
                self._usual.name, lambda _: _layers(case, plane, image, plans, levels), self._want_layers
            )

    def _widen(self) -> None:
        if self.layers and not self.layers.is_wide_enough_for(self._plans()):
            self._want_layers()

    def _plans(self) -> list[Plan]:
        """The selected plan, and the one that it is compared with."""
        return [scored.plan for scored in (self._session.plan, self._session.reference) if scored]
