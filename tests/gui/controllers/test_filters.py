"""Filtering the curve, and making a criterion of a filter."""

from dataclasses import replace

import pytest
from PySide6.QtCore import QPointF, Qt

from brachyplan.gui.views.choosing.coverage_axis import extent
from brachyplan.model.protocol.criterion import Use


def type_filter(planner, text):
    planner.commands.filter.trigger()
    planner.page.filter.typed.setText(text)
    planner.qtbot.keyClick(planner.page.filter.typed, Qt.Key.Key_Return)
    planner.settle()
    return list(planner.page.filter.rows.values())[-1]


def test_keys_and_slider_keep_to_the_plans_that_pass(opened, tmp_path):
    session, curve, plans = opened.session, opened.page.curve, opened.session.front.plans
    row = type_filter(opened, "prostate V100% > 98.5%")
    passing = [plan for plan in plans if plan.outcomes[0].value > 98.5]
    assert session.plan is passing[0]
    assert curve.filtered.text() == f"Filter on: {len(passing)} of {len(plans)} plans pass."
    curve.slider.setFocus()
    for key in (Qt.Key.Key_Left, "1", "m", Qt.Key.Key_Home):
        opened.press(key)
        assert session.plan is passing[0]
    assert curve.slider.value() == session.number
    opened.press(Qt.Key.Key_Right)
    assert session.plan is passing[1]
    opened.click_plan(plans[0])
    assert "but not the selected one" in curve.filtered.text()
    dialog = opened.export_dialog(tmp_path)
    assert "outside the filter, which asks for prostate V100% > 98.5 %" in dialog.outside.text()
    dialog.reject()
    session.begin_run()
    session.add_front(replace(session.front, plans=tuple(replace(one, plan=replace(one.plan)) for one in plans)))
    session.end_run()
    assert (session.front.best.outcomes[0].value < 98.5, session.number) == (True, plans.index(passing[0]) + 1)

    box, viewport = row.slider.getViewBox(), row.slider.viewport()
    start, end = (row.slider.mapFromScene(box.mapViewToScene(QPointF(x, 0))) for x in (98.5, 96))
    opened.qtbot.mousePress(viewport, Qt.MouseButton.LeftButton, pos=start)
    for at in ((start + end) / 2, end):
        opened.qtbot.wait(20)
        opened.qtbot.mouseMove(viewport, at)
    opened.qtbot.mouseRelease(viewport, Qt.MouseButton.LeftButton, pos=end)
    assert 95.9 < float(row.least.text()) < 96.1

    opened.qtbot.keyClicks(row.most, "soon\r")
    assert "'soon' is no bound" in opened.page.filter.fault.text()
    opened.qtbot.keyClicks(row.most, "50\r")
    assert "No plan has prostate V100% ≤ 50 %: the lowest is" in curve.filtered.text()
    assert not opened.commands.next.isEnabled()
    opened.commands.clear_filter.trigger()
    assert opened.commands.next.isEnabled()
    assert not curve.filtered.isVisible()


def test_a_filter_on_a_new_index_becomes_a_criterion_and_is_undone(opened):
    session, before = opened.session, opened.session.case.protocol
    row = type_filter(opened, "rectum D0.5cc < 70%")
    ((figure, _),) = opened.commands.filters.figures.items()
    found = opened.commands.filters.values(figure)
    opened.click(row.criterion)
    opened.settle()
    (column,) = (column for column, one in enumerate(session.case.criteria) if one.index == "D0.5cc")
    assert session.case.criteria[column].use is Use.SPARING
    assert [plan.outcomes[column].value for plan in session.fronts[0].plans] == pytest.approx(found)
    assert (len(session.fronts), session.front.protocol) == (2, session.case.protocol)
    opened.commands.undo.trigger()
    opened.settle()
    assert (len(session.fronts), session.case.protocol) == (1, before)

    row = type_filter(opened, "rectum D2cc < 900%")
    assert all(row.slider.getViewBox().viewRect().contains(line.value(), 0) for line in row.region.lines)
    opened.click(row.criterion)
    assert "asks for rectum D2cc < 74 %, and the filter only for < 900 %" in opened.answer("Keep it")
    opened.settle()
    assert session.case.protocol == before


def test_a_far_plan_does_not_stretch_the_chart():
    assert extent([-12, 8], [-20, 14, 70], (-10, 10)) == (-20, 14)
    assert extent([], [70], (-10, 10)) == (-10, 70)
