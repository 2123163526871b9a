from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QApplication

from brachyplan.gui.dialogs.constraints_dialog import ConstraintsDialog
from brachyplan.gui.dialogs.export_dialog import ExportDialog
from brachyplan.gui.dialogs.needles_dialog import NeedlesDialog
from brachyplan.model.implant.positions import positions_named
from brachyplan.planning.needles import displacement, proposals
from brachyplan.workflow.case.demo import PRE_PLAN, write_phantom

OWN_TEMPLATE = """name = "Our own"
columns = ["A", "B", "C", "D", "E", "F", "G"]
rows = ["1", "2", "3", "4", "5", "6", "7"]
spacing_mm = 8.0
needle_length_mm = 200.0
dead_space_mm = 4.0
step_mm = 2.5
"""


@pytest.fixture(autouse=True)
def _short_searches(planner, monkeypatch):
    monkeypatch.setattr(proposals, "ROUNDS", 1)
    monkeypatch.setattr(proposals, "_LATER_ROUNDS", 1)
    monkeypatch.setattr(displacement, "SCENARIOS", 1)
    monkeypatch.setattr(displacement, "_STEPS", 5)
    settings = planner.page.side.settings
    monkeypatch.setattr(planner.page.side, "settings", lambda: replace(settings(), evaluations=120, seconds=None))


def click(planner, spot, button=Qt.MouseButton.LeftButton):
    view = planner.page.needles.template
    planner.click(view, view.position_of(spot).toPoint(), button)


def holes(planner):
    return [needle.hole for needle in planner.session.plan.plan.implant.proposed_catheters]


def test_clicks_on_the_template_leave_one_run_and_can_be_taken_back(opened):
    session, page, tab = opened.session, opened.page, opened.page.needles
    clinical, count = session.front, len(session.case.implant.used_catheters)
    page.reveal(tab)
    tab.change.setChecked(True)
    opened.settle()
    first, second, *_ = (hole for hole in tab.map.holes.needles if hole[1:] == "4.5")

    click(opened, "A7")
    assert "misses the target" in tab.remark.text()
    assert not session.is_searching
    click(opened, first)
    click(opened, second)  # before the first one's run has ended
    opened.settle()
    assert (len(session.fronts), holes(opened)) == (2, [first, second])
    assert f"{count} reconstructed and 2 proposed needles" in page.header.plan.text()
    plan = session.plan.plan
    assert plan.implant.by_catheter(plan.dwell_times_s)[-1].sum() > 0

    click(opened, first, Qt.MouseButton.RightButton)
    opened.settle()
    assert (len(session.fronts), holes(opened), session.needle_rules.forbidden) == (2, [second], (first,))
    gone = session.case.implant.used_catheters[0]
    click(opened, gone)
    opened.settle()
    assert (len(session.fronts), session.front.proposal.removed) == (2, (gone.number,))
    page.reveal(page.compare)
    assert len(page.compare.dwells.places) == len(session.plan.plan.dwell_times_s)
    assert len(page.compare.dwells.others.data) == len(session.case.implant.positions) - len(gone.from_tip_mm)

    for _ in range(3):
        opened.commands.undo.trigger()
    assert (session.fronts, session.needle_rules.forbidden) == ((clinical,), ())
    assert "needles" not in page.header.plan.text()
    opened.commands.redo.trigger()
    assert (len(session.fronts), holes(opened)) == (2, [first, second])
    opened.commands.go_on.trigger()
    opened.settle()
    assert (len(session.fronts), holes(opened)) == (3, [first, second])


def test_a_second_click_takes_the_needle_back_however_soon_it_comes(opened):
    session, tab, clinical = opened.session, opened.page.needles, opened.session.front
    opened.page.reveal(tab)
    tab.change.setChecked(True)
    opened.settle()
    hole = next(iter(tab.map.holes.needles))
    click(opened, hole)
    opened.qtbot.mouseDClick(tab.template, Qt.MouseButton.LeftButton, pos=tab.template.position_of(hole).toPoint())
    opened.settle()
    assert session.fronts == (clinical,)
    click(opened, hole)
    opened.settle()
    assert "and 1 proposed needle " in opened.page.header.plan.text()
    click(opened, hole)
    assert (session.fronts, holes(opened), session.is_searching) == ((clinical,), [], False)


def test_a_lock_on_a_proposed_needle_is_kept_saved_and_stays_off_its_successor(opened):
    session, page, tab = opened.session, opened.page, opened.page.needles
    page.reveal(tab)
    tab.change.setChecked(True)
    opened.settle()
    first, second, third, *_ = (hole for hole in tab.map.holes.needles if hole[1:] == "4.5")
    click(opened, first)
    opened.settle()
    implant, times_s = session.plan.plan.implant, session.plan.plan.dwell_times_s
    number = implant.catheters[-1].number
    tip, *others = positions_named(implant, str(number))
    held = max(others, key=times_s.__getitem__)
    opened.window.refinements.offer_constraints(tip, QPoint())
    menu = QApplication.activePopupWidget()
    next(action for action in menu.actions() if action.text() == f"Switch off position {number}:1").trigger()
    menu.close()
    opened.commands.constraints.trigger()
    dialog = opened.dialog(ConstraintsDialog)
    assert dialog.off.text() == f"{number}:1"
    dialog.locked.setText(name := f"{number}:{held - tip + 1}")
    opened.click(dialog.confirm)
    opened.settle()
    assert (len(session.fronts), session.front.implant) == (3, implant)
    for scored in session.front.plans:
        assert scored.plan.dwell_times_s[[tip, held]] == pytest.approx([0, round(times_s[held], 1)])

    session.select(session.front.best)
    click(opened, first)
    click(opened, second)
    opened.settle()
    assert (holes(opened), session.front.implant.catheters[-1].number) == ([second], number)
    assert (session.front.settings.constraints.off, session.front.settings.constraints.locked_s) == ((), ())
    assert "2 positions off or locked on other needles" in page.side.constraints.text()
    click(opened, third, Qt.MouseButton.RightButton)
    opened.commands.save.trigger()
    opened.settle()
    opened.open_workspace(session.path)
    assert session.needle_rules.forbidden == (third,)
    session.select(session.fronts[2].best)
    assert page.side.constraints.text() == f"Next run: off: {number}:1; locked: {name}"
    page.reveal(page.dwells)
    assert (len(page.dwells.off.data), len(page.dwells.locked.data)) == (1, 1)
    assert "Locked at" in page.dwells.describe(held)


def test_a_run_on_the_imported_needles_joins_the_one_that_is_picked_in_the_chart(planner, phantom_folder):
    session, tab = planner.session, planner.page.needles
    planner.click(planner.review(phantom_folder).confirm)
    planner.wait(lambda: session.is_searching)
    planner.window.tasks.worker.abandon("searching")
    planner.page.reveal(tab)
    tab.change.setChecked(True)
    planner.settle()
    assert not session.fronts
    for key in (Qt.Key.Key_Up, *[Qt.Key.Key_Left] * 2, Qt.Key.Key_F):  # the first key puts the cursor in the middle
        planner.qtbot.keyClick(tab.template, key)
    assert session.needle_rules.forbidden == ("C4",)
    click(planner, next(hole for hole in tab.map.holes.needles if hole != "C4"))
    planner.settle()

    [proposed] = session.fronts
    planner.click(tab.chart.plot.viewport(), tab.chart.position_of(proposed).toPoint())
    planner.settle()
    assert session.plan is proposed.best
    assert session.fronts[1].implant is session.case.implant
    needles = len(session.case.implant.used_catheters)
    assert list(tab.chart.ideal.data["x"]) == [needles + 1, needles]
    assert list(tab.chart.displaced.data["x"]) == [needles + 1]


def test_a_pre_plan_asks_for_source_and_aim_and_then_for_needles(planner, tmp_path):
    session, page = planner.session, planner.page
    write_phantom(tmp_path / "contours", seed=8, with_images=False, site=PRE_PLAN)
    review = planner.review(tmp_path / "contours")
    assert not review.confirm.isEnabled()
    assert "40,700 U" in review.marks["strength"].text()
    review.fields["source"].setCurrentIndex(review.fields["source"].findData("ir192-flexisource"))
    review.fields["aim"].setValue(13)
    review.fields["strength"].setValue(30_000)
    planner.click(review.confirm)

    dialog = planner.dialog(NeedlesDialog)
    planner.settle()
    assert (session.plan, page.header.plan.text()) == (None, "No needles yet")
    assert not dialog.add.isEnabled()
    assert not planner.commands.optimise.isEnabled()
    dialog.reject()
    planner.commands.constraints.trigger()
    constraints = planner.dialog(ConstraintsDialog)
    constraints.limits["max_dwell_s"].setValue(30)
    planner.click(constraints.confirm)
    dialog = planner.dialog(NeedlesDialog)
    planner.click(dialog.browse)
    planner.pick_file(tmp_path / "contours" / "RS.dcm")
    assert "RS.dcm" in planner.answer("OK")
    (tmp_path / "own.toml").write_text(OWN_TEMPLATE)
    planner.click(dialog.browse)
    planner.pick_file(tmp_path / "own.toml")
    dialog.forbidden.setText("Z9")
    planner.click(dialog.confirm)
    assert "no hole 'Z9'" in planner.answer("OK")
    dialog.forbidden.setText("C4")
    dialog.fewest.setValue(5)
    dialog.most.setValue(6)
    planner.click(dialog.confirm)
    planner.settle()

    assert [len(front.implant.proposed_catheters) for front in session.fronts] == [6, 5]
    assert "C4" not in holes(planner)
    assert session.front.implant.template.template.name == "Our own"
    assert session.plan.plan.dwell_times_s.max() <= 30
    assert session.plan.plan.implant.air_kerma_strength_u == 30_000
    assert page.side.plans.item(1).text().endswith("Run 2: 5 proposed needles")
    needles = session.plan.plan.implant.catheters  # are drawn as an axial slice shows them
    drawn_px = np.array([page.needles.template.position_of(needle.hole).toTuple() for needle in needles])
    placed_mm = np.array([needle.positions_mm[0, :2] for needle in needles])
    scale = np.ptp(drawn_px[:, 0]) / np.ptp(placed_mm[:, 0])
    assert drawn_px - drawn_px[0] == pytest.approx(scale * (placed_mm - placed_mm[0]), abs=0.5)
    planner.commands.export.trigger()
    planner.settle()
    assert "proposed needles" in planner.dialog(ExportDialog).needles.text()
    planner.dialog(ExportDialog).reject()

    selected = session.plan
    for _ in range(2):
        planner.commands.delete.trigger()
    planner.settle()
    assert (session.fronts, page.header.plan.text()) == ((), "No needles yet")
    for _ in range(2):
        planner.commands.undo.trigger()
    assert (len(session.fronts), session.plan) == (2, selected)
