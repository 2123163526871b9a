import numpy as np
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication

import brachyplan
from brachyplan.gui.dialogs.review_dialog import ReviewDialog
from brachyplan.gui.views.slices.slice_view import SliceView
from brachyplan.model.implant.parts import Part


def test_parts_and_points_are_corrected_on_the_review_page_and_points_are_drawn(planner, cervix_folder, tmp_path):
    workspace = brachyplan.open_case(cervix_folder, protocol="cervix-embrace-ii", points={"Mine": (30, 0, 10)})
    brachyplan.save(workspace, tmp_path / "case.h5")
    planner.open_workspace(tmp_path / "case.h5")
    session = planner.session
    planner.commands.review.trigger()
    dialog = planner.dialog(ReviewDialog)
    keys = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False
    QApplication.sendEvent(dialog.parts.fields[2], QWheelEvent(QPointF(), QPointF(), QPoint(), QPoint(0, -120), *keys))
    assert dialog.parts.fields[2].currentText() == "ovoid"
    dialog.parts.fields[2].setCurrentText("needle")
    field = dialog.fields["role:vaginal point left"]
    field.setCurrentIndex(field.findData("Mine"))
    assert dialog.fractions.value() == 4
    planner.qtbot.keyClick(dialog.fractions, Qt.Key.Key_Down)
    assert "3 HDR fractions" in dialog.course.text()
    planner.click(dialog.confirm)
    planner.settle()
    assert session.case.fractions_to_come == 3
    dvh = planner.page.dvh
    assert dvh.legend.x() >= dvh.plot.mapFromScene(dvh.plot.getViewBox().sceneBoundingRect().topRight()).x()
    assert session.plan.plan is session.case.records.plans[0].plan
    assert session.plan.plan.implant.catheters[1].part is Part.NEEDLE
    assert session.case.point_roles["vaginal point left"].name == "Mine"

    session.move_crosshair(np.array([30.0, 0, 10]))
    planner.settle()
    view = planner.window.findChildren(SliceView)[0]
    assert dict(view.points_shown())["Mine"] == view.position_of(session.crosshair_mm)
    planner.page.side.switches["points"].setChecked(False)
    assert view.points_shown() == []
