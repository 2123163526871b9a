"""Slices along a needle, needle numbers and the ruler."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from brachyplan.gui.views.slices import annotations
from brachyplan.model.implant.polyline import project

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
