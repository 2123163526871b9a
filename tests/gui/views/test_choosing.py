"""Moving along the curve, and the views that follow."""

from itertools import combinations

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QToolTip

from brachyplan.dose.tg43 import point_doses_gy


def test_keys_slider_and_drag_move_along_the_curve(opened):
    session, curve = opened.session, opened.page.curve
    start = session.number
    opened.press(Qt.Key.Key_Right)
    assert session.number == curve.slider.value() == start + 1
    curve.slider.setValue(1)
    opened.press(Qt.Key.Key_Left)
    assert session.number == 1

    viewport, plans = curve.plot.viewport(), session.front.plans
    opened.qtbot.mousePress(viewport, Qt.MouseButton.LeftButton, pos=curve.position_of(plans[3]).toPoint())
    opened.qtbot.mouseMove(viewport, (curve.position_of(plans[30]) + QPointF(0, -2)).toPoint())
    opened.qtbot.mouseRelease(viewport, Qt.MouseButton.LeftButton)
    assert session.number == pytest.approx(31, abs=1)


def test_hovering_shows_a_plan_without_selecting_it(opened):
    selected, plan = opened.session.plan, opened.session.front.plans[0]
    opened.qtbot.mouseMove(opened.page.curve.plot.viewport(), opened.page.curve.position_of(plan).toPoint())
    opened.wait(lambda: f"{plan.lci_pct:+.2f}" in QToolTip.text())
    assert opened.session.plan is selected


def test_jumps_land_on_the_plans_that_they_name(opened):
    plans = opened.session.front.plans
    five = []
    for key in "12345":
        opened.press(key)
        five.append(opened.session.plan)
    assert [plan.satisfactory for plan in five] == [False, True, True, True, False]
    assert np.all(np.diff([plan.lci_pct for plan in five]) > 0)
    opened.press("l")
    assert opened.session.plan.lci_pct == max(plan.lci_pct for plan in plans if plan.lsi_pct > 0)
    opened.press("m")
    assert opened.session.plan is max(plans, key=lambda plan: min(plan.lci_pct, plan.lsi_pct))


def test_the_gain_over_the_imported_plan_is_put_in_words(opened):
    (imported,), plan = opened.session.imported, opened.session.front.plans[0]
    opened.click_plan(plan)
    words = opened.page.curve.gains.text()
    assert f"{imported.lci_pct - plan.lci_pct:.1f} % less of the target but" in words
    assert f"{(plan.lsi_pct - imported.lsi_pct) * 0.13:.2f} Gy" in words
    opened.click_plan(imported)
    assert "(imported)" in opened.page.header.plan.text()
    assert not opened.commands.export.isEnabled()


def test_the_table_marks_what_decides_and_what_is_missed_in_text(opened):
    opened.session.select_number(len(opened.session.front.plans))
    table, plan = opened.page.criteria, opened.session.plan
    rows = [[table.item(row, column).text() for column in range(9)] for row in range(table.rowCount())]
    rows = rows[: len(plan.outcomes)]  # the organs' near-maximum doses follow
    assert ["✓" in row[8] for row in rows] == [outcome.met for outcome in plan.outcomes]
    assert [row[5] for name in ("LCI", "LSI") for row in rows if name in row[8]] == [
        f"{plan.lci_pct:+.1f}",
        f"{plan.lsi_pct:+.1f}",
    ]
    urethra = plan.outcomes[-1].value
    assert rows[-1][:5] == ["Urethra D0.1cc", f"{urethra:.1f}", f"{urethra * 0.13:.2f}", "< 110", "14.30"]


@pytest.mark.parametrize(("row", "role"), [(0, "prostate"), (-2, "rectum")])
def test_a_criterion_leads_to_where_it_is_decided(opened, row, role):
    session, table = opened.session, opened.page.criteria
    opened.click(table.viewport(), table.visualItemRect(table.item(row % table.rowCount(), 0)).center())
    opened.settle()
    at_mm = session.crosshair_mm[None]
    assert session.case.roles[role].contains(at_mm)[0]
    dose_pct = point_doses_gy(session.case.source, session.plan.plan, at_mm)[0] / 0.13
    assert dose_pct < 100 if role == "prostate" else dose_pct > session.plan.outcomes[row - 1].value


def test_the_dvh_passes_through_the_table_s_figures(opened):
    opened.session.select_number(12)
    doses_gy, volumes_pct = opened.page.dvh.curves[opened.session.case.roles["prostate"]].getData()
    assert np.interp(13, doses_gy, volumes_pct) == pytest.approx(opened.session.plan.outcomes[0].value, abs=0.01)


def test_a_dwell_time_s_bar_and_the_crosshair_are_linked(opened):
    session, bars = opened.session, opened.page.dwells
    opened.page.tabs.setCurrentWidget(bars)
    opened.settle()
    dwell = int(session.plan.plan.dwell_times_s.argmax())
    at = bars.plot.mapFromScene(bars.plot.getViewBox().mapViewToScene(QPointF(bars.places[dwell], 1)))
    opened.click(bars.plot.viewport(), at)
    assert session.crosshair_mm == pytest.approx(session.case.implant.positions_mm[dwell])
    assert bars.picked.opts["height"] == pytest.approx([session.plan.plan.dwell_times_s.max()])


def test_the_whole_table_is_legible_on_a_small_laptop(opened):
    opened.window.resize(1270, 700)
    opened.settle()
    table = opened.page.criteria
    assert table.parentWidget().rect().contains(table.geometry())
    assert table.columnWidth(0) > table.fontMetrics().horizontalAdvance("Urethra D0.01cc")
    assert opened.window.size().toTuple() == (1270, 700)


def test_names_of_plans_in_one_place_keep_apart(opened):
    names, (x, y) = opened.page.curve.names, np.mean(opened.page.curve.plot.viewRange(), axis=1)
    names.show([(f"Plan {number}, edited", (x, y)) for number in range(3)], [], [])
    opened.settle()
    boxes = [item.textItem.sceneBoundingRect().adjusted(3, 3, -3, -3) for item in names.items if item.isVisible()]
    assert len(boxes) == 3
    assert not any(one.intersects(other) for one, other in combinations(boxes, 2))
