"""Slices along a needle, needle numbers, the ruler and dose points."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QInputDialog

import brachyplan
from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.gui.views.slices import annotations
from brachyplan.model.implant.polyline import project
from brachyplan.workflow.case.demo import write_phantom

_Key = Qt.Key


def test_the_slices_go_along_a_needle_and_name_it(opened):
    session, tools, (across, *along) = opened.session, opened.page.views.tools, opened.page.views.slices
    implant = session.plan.plan.implant
    needle = implant.catheters[4]
    at = across.position_of(needle.positions_mm[np.abs(needle.positions_mm[:, 2]).argmin()])
    opened.click(across, at.toPoint(), Qt.MouseButton.RightButton)
    menu = QApplication.activePopupWidget()
    assert menu.actions()[0].text() == f"Slices along needle {needle.number}"
    menu.actions()[0].trigger()
    menu.close()
    opened.settle()
    assert across.slice.title == f"Across needle {needle.number}"
    for view in along:
        assert np.abs(view.slice.layers.plane.depth_mm(needle.positions_mm)).max() < 1.6
    for mark in across.marks():
        path_mm = next(one for one in implant.catheters if str(one.number) == mark.text).path_mm
        assert project(across.point_at(mark.at)[None], path_mm)[1] < 1.7
    assert len(across.marks()) > 10

    dwell = session.dwell
    opened.qtbot.keyClick(across, _Key.Key_Up)
    assert implant.locate(session.dwell)[0] is needle
    assert implant.locate(session.dwell)[1] < implant.locate(dwell)[1]
    session.move_crosshair(implant.positions_mm[0])  # as a click on its bar does
    opened.press(_Key.Key_N)
    assert tools.channel.catheter is implant.catheters[1]
    opened.press(_Key.Key_X)
    tools.numbers.trigger()
    opened.settle()
    assert (across.slice.title.split()[0], across.marks()) == ("Axial", [])

    tab = opened.page.needles
    opened.page.reveal(tab)
    opened.settle()
    assert (tab.implant.isVisible(), tab.template.isVisible()) == (True, False)
    drawn_px = np.array([tab.implant.position_of(one).toTuple() for one in implant.catheters])
    middles_mm = np.array([one.positions_mm[len(one.positions_mm) // 2] for one in implant.catheters])
    assert all(np.corrcoef(drawn_px[:, axis], middles_mm[:, axis])[0, 1] > 0.99 for axis in (0, 1))
    opened.click(tab.implant, tab.implant.position_of(needle).toPoint())
    assert (tools.channel.catheter, session.is_searching) == (needle, False)


def test_the_ruler_measures_with_the_mouse_and_with_the_keys(opened, monkeypatch):
    session, tools, view = opened.session, opened.page.views.tools, opened.page.views.slices[1]
    needle, written, write = session.plan.plan.implant.catheters[0], [], annotations.write
    monkeypatch.setattr(annotations, "write", lambda *given: written.append(given[3]) or write(*given))
    tools.align(needle)
    opened.press(_Key.Key_U)
    opened.qtbot.keyClick(view, _Key.Key_Plus)
    opened.settle()
    crosshair_mm, (start, end) = session.crosshair_mm, (view.position_of(mm) for mm in needle.positions_mm[[1, 9]])
    opened.qtbot.mousePress(view, Qt.MouseButton.LeftButton, pos=start.toPoint())
    opened.qtbot.mouseMove(view, end.toPoint())
    opened.qtbot.mouseRelease(view, Qt.MouseButton.LeftButton, pos=end.toPoint())
    assert tools.ruler_line.length_mm == pytest.approx(np.ptp(needle.from_tip_mm[[1, 9]]), abs=1.1 / view.px_per_mm)
    assert session.crosshair_mm is crosshair_mm

    def length_after(*keys):
        for key in keys:
            is_shifted = key in (_Key.Key_Right, _Key.Key_Down)
            opened.qtbot.keyClick(
                view, key, Qt.KeyboardModifier(is_shifted and Qt.KeyboardModifier.ShiftModifier.value)
            )
        opened.settle()
        written.clear()
        view.grab()
        return written[-1]

    number = session.number
    assert length_after(_Key.Key_Return, *[_Key.Key_Right] * 3, *[_Key.Key_Down] * 4) == "5.0 mm"
    assert length_after(*[_Key.Key_Up] * 12, _Key.Key_Return, _Key.Key_Right) == "13.0 mm in 3D"
    assert session.number == number
    opened.qtbot.keyClick(view, _Key.Key_Escape)
    assert (tools.ruler_line, tools.ruler.isChecked()) == (None, False)


def test_a_clicked_point_shows_its_dose_becomes_a_criterion_and_is_undone(opened):
    session, page, commands = opened.session, opened.page, opened.commands
    view, tab = page.views.slices[0], page.points

    def type_in(text):
        dialog = opened.dialog(QInputDialog)
        dialog.setTextValue(text)
        dialog.accept()
        opened.settle()

    def state_after(action):
        action.trigger()
        opened.settle()
        return len(session.case.points), len(session.case.point_roles), len(session.fronts), session.front.is_outdated

    wanted_mm = session.crosshair_mm + np.array([27, 12, 0])
    opened.press(_Key.Key_P)
    opened.click(view, view.position_of(wanted_mm).toPoint())
    type_in("Nerve")
    (point,) = session.case.points
    assert point.position_mm == pytest.approx(wanted_mm, abs=0.4)
    assert page.tabs.currentWidget() is tab

    def dose(scored):
        return f"{point_doses_gy(session.case.source, scored.plan, np.array([point.position_mm]))[0]:.2f}"

    session.select_number(3)
    lowest, *_, highest = sorted(map(dose, session.front.plans), key=float)
    cells = [tab.table.item(0, column).text() for column in (0, 1, 3, 4)]
    assert cells == ["Nerve", dose(session.plan), f"{lowest} to {highest}", dose(session.imported[0])]
    assert view.marks()[0].text == f"Nerve\n{dose(session.plan)} Gy"

    tab.criterion.trigger()
    type_in("< 17 Gy EQD2")
    type_in("2")
    assert session.case.protocol.role("nerve").alpha_beta_gy == 2
    assert (session.case.point_roles, len(session.fronts)) == ({"nerve": point}, 2)

    assert state_after(tab.remove) == (0, 0, 2, True)
    assert not page.tabs.isTabVisible(page.tabs.indexOf(tab))
    assert state_after(commands.undo) == (1, 1, 2, False)
    assert state_after(commands.undo) == (1, 0, 1, False)
    assert state_after(commands.undo) == (0, 0, 1, False)
    assert state_after(commands.redo) == (1, 0, 1, False)
    assert session.case.points == (point,)
    commands.save.trigger()
    opened.settle()
    assert brachyplan.open_case(session.path).case.points == (point,)


def test_the_keys_pan_a_slice_and_change_its_contrast(planner, tmp_path):
    write_phantom(tmp_path / "dicom")
    brachyplan.save(brachyplan.open_case(tmp_path / "dicom"), tmp_path / "case.h5")
    planner.open_workspace(tmp_path / "case.h5")
    view, point_mm = planner.page.views.slices[0], planner.session.crosshair_mm
    at, (level, width) = view.position_of(point_mm), view.slice.grey_window(view.image)
    planner.qtbot.keyClick(view, _Key.Key_Right, Qt.KeyboardModifier.ControlModifier)
    planner.qtbot.keyClick(view, _Key.Key_Down, Qt.KeyboardModifier.AltModifier)
    assert (view.position_of(point_mm) - at).toTuple() == pytest.approx((20, 0))
    assert view.slice.grey_window(view.image) == pytest.approx((level + width / 15, width))
    assert planner.session.crosshair_mm is point_mm
