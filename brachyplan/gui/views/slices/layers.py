"""What lies on one plane, painted in plane coordinates (mm)."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import contourpy
import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPainterPath, QPen

from brachyplan.gui.display import Display
from brachyplan.gui.style import appearance
from brachyplan.gui.style import dark as theme  # images are dark in either theme
from brachyplan.model.anatomy.plane import Plane
from brachyplan.model.anatomy.volume import Grid, Volume
from brachyplan.model.arrays import Floats
from brachyplan.model.case import Case
from brachyplan.model.implant.applicator.channel_names import channel_names
from brachyplan.model.implant.implant import Implant, Plan
from brachyplan.model.protocol.criterion import Use
from brachyplan.report.colours.isodoses import Isodoses
from brachyplan.report.dose_display import DIFFERENCE_PCT, NEAR_MM, PlaneDose, dose_margin_mm, image_on_plane
from brachyplan.report.slices.channel_planes import near_plane_mm

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")
_ISODOSE_DASHES_PX = [7.0, 3.0]  # on and off
# Three thin lines side by side make a bold one, in a fraction of the time that Qt takes for a wide pen.
_BOLD_SHIFTS_PX = [QPointF(0, -0.7), QPointF(-0.6, 0.35), QPointF(0.6, 0.35)]
_DIAMOND = [QPointF(*way) * 1.25 for way in ((1, 0), (0, 1), (-1, 0), (0, -1))]  # as large as the unit circle


def pen(colour: QColor | str, width_px: float = 1.0, is_dashed: bool = False) -> QPen:
    """A pen whose width does not change with the zoom."""
    stroke = QPen(QColor(colour), width_px, Qt.PenStyle.DashLine if is_dashed else Qt.PenStyle.SolidLine)
    stroke.setCosmetic(True)
    return stroke


def path_of(lines_mm: Iterable[Any]) -> QPainterPath:
    """One path through each of the (n, 2) lines."""
    path = QPainterPath()
    for line_mm in lines_mm:
        path.addPath(pg.arrayToQPath(line_mm[:, 0], line_mm[:, 1], finiteCheck=False))
    return path


def _image(rgba: NDArray[np.uint8]) -> QImage:
    rows, columns, _ = rgba.shape
    borrowed = QImage(rgba.data, columns, rows, 4 * columns, QImage.Format.Format_RGBA8888)
    return borrowed.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)


def _rectangle(plane: Plane, grid: Grid) -> QRectF:
    """The grid's extent in plane coordinates, out to the edges of its outer pixels."""
    spacing_mm = grid.spacing_mm[0]
    left_mm, top_mm = plane.to_plane(grid.origins_mm[0]) - spacing_mm / 2
    return QRectF(left_mm, top_mm, grid.columns * spacing_mm, grid.rows * spacing_mm)


def _kept(cache: dict[_Key, _Value], key: _Key, make: Callable[[_Key], _Value]) -> _Value:
    """What `make` gives for `key`. The cache keeps the last two, which serves two plans that are compared."""
    cache[key] = cache.pop(key) if key in cache else make(key)
    if len(cache) > 2:
        del cache[next(iter(cache))]
    return cache[key]


class _DoseLayer:
    def __init__(self, dose_pct: Floats, plane: Plane, grid: Grid, levels_pct: dict[float, str]) -> None:
        self.levels_pct = levels_pct
        self.dose_pct, self.rectangle = dose_pct, _rectangle(plane, grid)
        first_mm, spacing_mm = plane.to_plane(grid.origins_mm[0]), grid.spacing_mm[0]
        across_mm, down_mm = (
            first + spacing_mm * np.arange(count) for first, count in zip(first_mm, dose_pct.shape[::-1], strict=True)
        )
        self._contours = contourpy.contour_generator(across_mm, down_mm, dose_pct, fill_type="OuterOffset")

    @cached_property
    def heatmap(self) -> QImage:
        return _image(appearance.heatmap_rgba(self.dose_pct, self.levels_pct))

    @cached_property
    def isodoses(self) -> dict[float, QPainterPath]:
        return {level_pct: path_of(self._contours.lines(level_pct)) for level_pct in self.levels_pct}

    def between(self, lowest_pct: float, highest_pct: float) -> QPainterPath:
        polygons: Any = self._contours.filled(lowest_pct, highest_pct)
        return path_of(
            ring for points, offsets in zip(*polygons, strict=True) for ring in np.split(points, offsets[1:-1])
        )


class Layers:
    """The image, dose, contours and needles on one plane.

    All that is slow is done when it is made, on a worker's thread. Painting another plan on it is quick.
    """

    def __init__(self, case: Case, plane: Plane, image: Volume | None, plans: Sequence[Plan], levels: Isodoses) -> None:
        """Its dose reaches far enough for all of `plans`, and the first is made ready to paint."""
        self._case, self.plane, self.image = case, plane, image
        self._levels_pct = levels.colours_by_pct(case.aim_gy)
        self._kept_contours: tuple[object, QImage] | None = None
        self._margin_mm = self._margin_for_mm(plans)
        self._plane_dose = PlaneDose(case, plane, self._margin_mm)
        self._doses = {plan: self._dose_layer(plan) for plan in plans[:1]}
        self._needles: dict[Implant, list[QPainterPath]] = {}
        self._places = {plan.implant: self._channel_places_mm(plan.implant) for plan in plans[:1]}
        self._grey = image_on_plane(case, image, plane) if image else None
        self._shaded: tuple[tuple[float, float], QImage] | None = None
        self._outlines = {structure: path_of(plane.outlines_mm(structure)) for structure in case.structures}

    def is_wide_enough_for(self, plans: Sequence[Plan]) -> bool:
        """Whether none of these plans' isodose lines would be cut off."""
        return self._margin_for_mm(plans) <= self._margin_mm

    def paint_image(self, painter: QPainter, window: tuple[float, float]) -> None:
        """Paint the image in a grey window, given as level and width."""
        if self._grey is None:
            return
        grid, values = self._grey
        if self._shaded is None or self._shaded[0] != window:
            level, width = window
            grey = (255 * np.clip((np.nan_to_num(values) - level) / width + 0.5, 0, 1)).astype(np.uint8)
            self._shaded = window, _image(np.dstack([grey, grey, grey, np.isfinite(values) * np.uint8(255)]))
        painter.drawImage(_rectangle(self.plane, grid), self._shaded[1])

    def paint_dose(self, painter: QPainter, plan: Plan, other: Plan | None, display: Display) -> None:
        """Paint the plan's dose. With an `other` plan, the heatmap shows the difference from it."""
        dose = _kept(self._doses, plan, self._dose_layer)
        if other:
            other_pct = _kept(self._doses, other, self._dose_layer).dose_pct
            change_pct = np.clip(dose.dose_pct - other_pct, -DIFFERENCE_PCT, DIFFERENCE_PCT)
            painter.setOpacity(min(2 * display.opacity, 1))
            painter.drawImage(
                dose.rectangle, _image(appearance.DIFFERENCE_RGBA[np.rint(change_pct + DIFFERENCE_PCT).astype(int)])
            )
        elif display.heatmap:
            painter.setOpacity(display.opacity)
            painter.drawImage(dose.rectangle, dose.heatmap)
        painter.setOpacity(0.8)
        for hot_pct, colour in appearance.HOT_PCT.items() if display.hot else ():
            painter.fillPath(dose.between(hot_pct, np.inf), QColor(colour))
        for criterion in self._case.criteria if display.cold else ():
            if criterion.use is Use.COVERAGE and criterion.is_of_structure:
                painter.setClipPath(self._outlines[self._case.roles[criterion.role]])
                painter.fillPath(
                    dose.between(-1, 100 * self._case.dose_gy(criterion) / self._case.aim_gy), QColor(appearance.COLD)
                )
                painter.setClipping(False)
        painter.setOpacity(1)

    def paint_isodoses(self, painter: QPainter, plan: Plan) -> None:
        """Paint the plan's isodose lines, the aim's in bold. Each lies on a dark line, to show on its own colour."""
        px_mm = 1 / painter.transform().m11()
        for level_pct, path in _kept(self._doses, plan, self._dose_layer).isodoses.items():
            dashes = pen(self._levels_pct[level_pct])
            dashes.setDashPattern(_ISODOSE_DASHES_PX)
            painter.strokePath(path, pen(QColor(0, 0, 0, 200)))
            for shift_px in _BOLD_SHIFTS_PX if level_pct == 100 else [QPointF()]:
                painter.strokePath(path.translated(shift_px * px_mm), dashes)

    def paint_contours(self, painter: QPainter, display: Display) -> None:
        """Paint the outlines, edged to show on any grey or dose. Their picture is kept from one plan to the next."""
        shown = [structure for structure in self._case.structures if structure.number not in display.hidden_structures]
        size, ratio, transform = painter.window().size(), painter.device().devicePixelRatio(), painter.transform()
        key = shown, display.structure_colours, size, ratio, transform
        if self._kept_contours is None or self._kept_contours[0] != key:
            picture = QImage(size * ratio, QImage.Format.Format_ARGB32_Premultiplied)
            picture.setDevicePixelRatio(ratio)
            picture.fill(0)
            with QPainter(picture) as own:
                own.setRenderHints(painter.renderHints())
                own.setTransform(transform)
                # A derived structure shares its edge with a drawn one, and would hide it.
                for structure in sorted(shown, key=lambda structure: structure in self._case.records.structures):
                    own.strokePath(self._outlines[structure], pen(QColor(0, 0, 0, 150), 3.8))
                    own.strokePath(self._outlines[structure], pen(QColor(*display.colour_of(structure)), 2))
            self._kept_contours = key, picture
        painter.resetTransform()
        painter.drawImage(0, 0, self._kept_contours[1])
        painter.setTransform(transform)

    def paint_implant(self, painter: QPainter, plan: Plan, picked: int | None) -> None:
        """Paint the needles and the dwell positions near the plane, with position `picked` and its needle in gold.

        A proposed needle is dashed, and its positions are diamonds in a colour of their own.
        """
        implant, plane, radii_mm = plan.implant, self.plane, appearance.dwell_radii_mm(plan)
        picked_catheter = None if picked is None else implant.locate(picked)[0]
        needles = _kept(self._needles, implant, lambda _: [self._needle(one.path_mm) for one in implant.catheters])
        for catheter, needle in zip(implant.catheters, needles, strict=True):
            if needle.isEmpty():
                continue
            usual = QColor(theme.PROPOSED) if catheter.hole else QColor(255, 255, 255, 150)
            colour = QColor(theme.GOLD) if catheter is picked_catheter else usual
            painter.strokePath(needle, pen(colour, is_dashed=bool(catheter.hole)))
        painter.setPen(pen(QColor(0, 0, 0, 200)))
        near = np.flatnonzero(np.abs(plane.depth_mm(implant.positions_mm)) <= NEAR_MM)
        for dwell, flat_mm in zip(near.tolist(), plane.to_plane(implant.positions_mm[near]).tolist(), strict=True):
            time_s, radius_mm = plan.dwell_times_s[dwell], float(radii_mm[dwell])
            centre, hole = QPointF(*flat_mm), implant.locate(dwell)[0].hole
            usual = QColor(theme.PROPOSED if hole else "white" if time_s else theme.MUTED)
            painter.setBrush(QColor(theme.GOLD) if dwell == picked else usual)
            if hole:
                painter.drawPolygon([centre + corner * radius_mm for corner in _DIAMOND])
            else:
                painter.drawEllipse(centre, radius_mm, radius_mm)
        painter.setBrush(Qt.BrushStyle.NoBrush)

    def channel_places_mm(self, implant: Implant) -> list[tuple[str, Floats]]:
        """Each channel's name, with the (n, 2) plane coordinates at which it can be written, the best first."""
        return _kept(self._places, implant, self._channel_places_mm)

    def _channel_places_mm(self, implant: Implant) -> list[tuple[str, Floats]]:
        named = zip(channel_names(implant), implant.catheters, strict=True)
        places = ((name, near_plane_mm(catheter, self.plane)) for name, catheter in named)
        return [(name, self.plane.to_plane(points_mm)) for name, points_mm in places if len(points_mm)]

    def _margin_for_mm(self, plans: Sequence[Plan]) -> float:
        return max(dose_margin_mm(self._case, plan, min(self._levels_pct)) for plan in (None, *plans))

    def _dose_layer(self, plan: Plan) -> _DoseLayer:
        dose_pct = self._plane_dose.dose_gy(plan) * (100 / self._case.aim_gy)
        return _DoseLayer(dose_pct, self.plane, self._plane_dose.grid, self._levels_pct)

    def _needle(self, path_mm: Floats) -> QPainterPath:
        """The stretches of a needle that run near the plane, and a ring wherever it goes steeply through."""
        drawn = QPainterPath()
        depths_mm, flat_mm = self.plane.depth_mm(path_mm), self.plane.to_plane(path_mm)
        before_mm, after_mm = depths_mm[:-1], depths_mm[1:]
        for index in np.flatnonzero(
            (np.minimum(before_mm, after_mm) < NEAR_MM) & (np.maximum(before_mm, after_mm) > -NEAR_MM)
        ):
            start_mm, run_mm = flat_mm[index], flat_mm[index + 1] - flat_mm[index]
            rise_mm = (after_mm[index] - before_mm[index]) or 1e-9
            enters, crosses, leaves = (np.array([-NEAR_MM, 0, NEAR_MM]) - before_mm[index]) / rise_mm
            if abs(rise_mm) < np.linalg.norm(run_mm):
                drawn.moveTo(*(start_mm + np.clip(enters, 0, 1) * run_mm))
                drawn.lineTo(*(start_mm + np.clip(leaves, 0, 1) * run_mm))
            elif 0 <= crosses < 1:
                drawn.addEllipse(QPointF(*(start_mm + crosses * run_mm)), 1.0, 1.0)
        return drawn
