"""What the slices and the 3D view show, judged by their pixels."""

import os
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, QRectF, Qt
from PySide6.QtGui import QImage, QWheelEvent
from PySide6.QtWidgets import QApplication
from scipy.spatial.transform import Rotation

import brachyplan
from brachyplan.dicom import write_records
from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.gui.views.slices import annotations
from brachyplan.model.anatomy.volume import Grid, Volume
from brachyplan.model.implant.implant import Plan
from tests.support import implant_of, sphere

MARKER_MM = np.array([18.0, -18.0, 18.0])  # to the patient's left, front and head


def pixels(widget):
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBX8888)
    return np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def centre_of(mask):
    assert mask.sum() > 20
    return np.median(np.argwhere(mask), axis=0)[::-1]


def is_magenta(rgb):
    return (np.minimum(rgb[..., 0], rgb[..., 2]) - rgb[..., 1]) > 30


@pytest.fixture(scope="module")
def marked_file(phantom, tmp_path_factory):
    """A bright spot in an oblique series, a magenta structure and the only dwell time, all at the marker; by DICOM."""
    axes = Rotation.from_euler("xyz", [12, -8, 20], degrees=True).as_matrix()
    heights_mm = np.cumsum(np.resize([2.0, 3.0], 40)) - 50
    grid = Grid(np.c_[np.full((40, 2), -60), heights_mm] @ axes, axes[:2], (1.5, 2.0), 80, 60)
    spot = np.linalg.norm(grid.points_mm() - MARKER_MM, axis=1) < 6
    image = Volume("Oblique", "MR", grid, (100 + 900 * spot).reshape(grid.shape))
    implant = implant_of([MARKER_MM, -MARKER_MM], [[0, 0, 1]] * 2)
    implant = replace(implant, catheters=(replace(implant.catheters[0], from_tip_mm=np.array([0.0, 62.0])),))
    imported = replace(phantom.records.plans[0], plan=Plan("Marker", implant, np.array([30.0, 0.0])))
    prostate = replace(sphere(20, spacing_mm=2, name="Prostate"), colour_rgb=(90, 90, 90))
    marker = replace(sphere(6, MARKER_MM, 2, name="Urethra", number=2), colour_rgb=(255, 0, 255))
    records = replace(phantom.records, plans=(imported,), structures=(prostate, marker), images=(image,))
    folder = tmp_path_factory.mktemp("marked")
    for name, content in write_records(
        replace(phantom, records=records, roles={"prostate": prostate, "urethra": marker})
    ):
        (folder / name).write_bytes(content)
    brachyplan.save(brachyplan.open_case(folder), folder / "marked.h5")
    return folder / "marked.h5"


@pytest.mark.parametrize(("index", "sides"), [(0, {"L", "A"}), (1, {"A", "S"}), (2, {"L", "S"})])
def test_image_contour_and_dose_lie_where_the_letters_say(planner, marked_file, monkeypatch, index, sides):
    planner.open_workspace(marked_file)
    session, view = planner.session, planner.page.views.slices[index]
    session.move_crosshair(MARKER_MM)
    planner.settle()
    nothing = {
        "heatmap": False,
        "isodoses": False,
        "needles": False,
        "hot": False,
        "hidden_structures": frozenset({1, 2}),
    }

    def shown(**layer):
        session.set_display(**nothing | layer, grey_windows={view.image: (550, 900)})
        return pixels(view)

    bare = shown()
    centres = [
        centre_of(bare.min(axis=2) > 240),
        centre_of(is_magenta(shown(hidden_structures=frozenset({1})))),
        centre_of((shown(hot=True) != bare).any(axis=2)),
    ]
    letters = {}
    monkeypatch.setattr(
        annotations, "write", lambda painter, area, where, text, *_: letters.update({where: text}) or QRectF()
    )
    view.grab()
    align, origin = Qt.AlignmentFlag, view.position_of(np.zeros(3))
    for x, y in centres:
        across = letters[align.AlignVCenter | (align.AlignRight if x > origin.x() else align.AlignLeft)]
        down = letters[align.AlignHCenter | (align.AlignBottom if y > origin.y() else align.AlignTop)]
        assert {across, down} == sides
        assert view.point_at(QPointF(x, y)) == pytest.approx(MARKER_MM, abs=1.5)
    # As radiologists expect: the patient's left on the right, the front up or to the left, the head up.
    assert (centres[0][0] > origin.x(), centres[0][1] < origin.y()) == (index != 1, True)


@pytest.mark.with_3d
def test_the_3d_view_shows_structure_and_dose_on_the_right_side(planner, marked_file):
    planner.open_workspace(marked_file)
    scene = planner.page.views.scene
    planner.session.set_display(needles=False, hidden_structures=frozenset({1}))
    for viewpoint, is_right in {"Front": True, "Left": False, "Feet": True, "Back": False}.items():
        scene.look_from(viewpoint)
        scene.show_isodose(0)
        planner.settle()
        assert not scene.failure
        without_dose = pixels(scene)
        scene.show_isodose(100)
        planner.settle()
        for x, y in (centre_of(is_magenta(without_dose)), centre_of((pixels(scene) != without_dose).any(axis=2))):
            assert (x > scene.width() / 2, y < scene.height() / 2) == (is_right, True), viewpoint
            assert abs(x - scene.width() / 2) == pytest.approx(abs(y - scene.height() / 2), abs=4), viewpoint
    before = centre_of(is_magenta(pixels(scene)))
    planner.qtbot.keyClick(scene, Qt.Key.Key_Right, Qt.KeyboardModifier.ControlModifier)
    planner.settle()
    assert np.subtract(centre_of(is_magenta(pixels(scene))), before) == pytest.approx((20, 0), abs=2)


@pytest.mark.with_3d
def test_without_opengl_only_the_3d_view_is_lost(planner, workspace_file, monkeypatch):
    # The renderer's process finds no X server, no EGL driver and no software one.
    monkeypatch.delenv("DISPLAY")
    monkeypatch.setenv("__EGL_VENDOR_LIBRARY_FILENAMES", os.devnull)
    monkeypatch.setenv("GALLIUM_DRIVER", "none")
    planner.open_workspace(workspace_file)
    assert "OpenGL" in planner.page.views.scene.failure
    before = pixels(planner.page.views.slices[0])
    planner.session.select_number(1)
    assert (pixels(planner.page.views.slices[0]) != before).any()
    assert QApplication.activeModalWidget() is None


def test_the_cold_switch_paints_the_target_under_its_aim_and_nothing_else(opened):
    session, view = opened.session, opened.page.views.slices[2]
    session.select_number(1)
    before = pixels(view)
    opened.page.side.switches["cold"].click()
    painted_mm = np.array(
        [
            view.point_at(QPointF(x + 0.5, y + 0.5))
            for y, x in np.argwhere(np.abs(pixels(view) - before).max(axis=2) > 40)
        ]
    )
    assert len(painted_mm) > 30
    assert point_doses_gy(session.case.source, session.plan.plan, painted_mm).max() < 1.04 * 13
    assert np.all(
        session.case.roles["prostate"].is_within(1.6, painted_mm)
        | session.case.roles["vesicles"].is_within(1.6, painted_mm)
    )


def turn_wheel(view, notches, modifier=Qt.KeyboardModifier.NoModifier):
    at = QPointF(60, 80)
    event = QWheelEvent(
        at,
        at,
        QPoint(),
        QPoint(0, 120 * notches),
        Qt.MouseButton.NoButton,
        modifier,
        Qt.ScrollPhase.NoScrollPhase,
        False,
    )
    QApplication.sendEvent(view, event)


def drag(planner, view, button, by):
    planner.qtbot.mousePress(view, button, pos=QPoint(100, 100))
    planner.qtbot.mouseMove(view, QPoint(100, 100) + by)
    planner.qtbot.mouseRelease(view, button, pos=QPoint(100, 100) + by)


def test_the_mouse_works_as_in_a_radiology_viewer(planner, imaged_folder, tmp_path):
    brachyplan.save(brachyplan.open_case(imaged_folder), tmp_path / "case.h5")
    planner.open_workspace(tmp_path / "case.h5")
    session, views = planner.session, planner.page.views.slices
    assert [view.image.label for view in views] == ["T2 axial", "T2 sagittal", "T2 coronal"]
    axial = views[0]

    planner.click(axial, axial.position_of(np.array([9.0, 5, 0])).toPoint())
    assert session.crosshair_mm[:2] == pytest.approx([9, 5], abs=0.3)
    dose_gy = point_doses_gy(session.case.source, session.plan.plan, session.crosshair_mm[None])[0]
    assert f"{dose_gy:.2f} Gy" in planner.window.status.readout.text()
    assert planner.window.status.readout.text().endswith("Prostate")
    turn_wheel(axial, 2)
    assert session.crosshair_mm[2] == 6

    under_cursor_mm, scale = axial.point_at(QPointF(60, 80)), axial.px_per_mm
    turn_wheel(axial, 3, Qt.KeyboardModifier.ControlModifier)
    assert axial.px_per_mm > 1.5 * scale
    assert axial.point_at(QPointF(60, 80)) == pytest.approx(under_cursor_mm)
    drag(planner, axial, Qt.MouseButton.MiddleButton, QPoint(20, -10))
    assert axial.point_at(QPointF(80, 70)) == pytest.approx(under_cursor_mm)

    planner.settle()
    brightness = pixels(axial).mean()
    drag(planner, axial, Qt.MouseButton.RightButton, QPoint(0, 80))
    assert pixels(axial).mean() < brightness - 10
    planner.qtbot.mouseDClick(axial, Qt.MouseButton.LeftButton)
    assert [view.isVisible() for view in views] == [True, False, False]
