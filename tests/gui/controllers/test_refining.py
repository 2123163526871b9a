from functools import partial

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication, QInputDialog

import brachyplan
from brachyplan.catalog import load_protocol
from brachyplan.dose.tg43 import point_doses_gy
from brachyplan.evaluation.scorer import Scorer
from brachyplan.gui.controllers import refinements
from brachyplan.gui.dialogs.constraints_dialog import ConstraintsDialog
from brachyplan.gui.dialogs.protocol_dialog import ProtocolDialog
from brachyplan.model.implant.positions import needle_of
from tests.support import reference_data

LEFT = Qt.MouseButton.LeftButton


def bar_at(opened, dwell, time_s):
    view = opened.page.dwells
    return view.plot.mapFromScene(view.plot.getViewBox().mapViewToScene(QPointF(view.places[dwell], time_s)))


def drag(opened, widget, start, end, modifiers=Qt.KeyboardModifier.NoModifier):
    """Returns the plan that was shown before the button was let go."""
    opened.qtbot.mousePress(widget, LEFT, modifiers, start)
    QApplication.sendEvent(
        widget,
        QMouseEvent(
            QEvent.Type.MouseMove,
            QPointF(end),
            QPointF(widget.mapToGlobal(end)),
            Qt.MouseButton.NoButton,
            LEFT,
            modifiers,
        ),
    )
    shown = opened.session.plan
    opened.qtbot.mouseRelease(widget, LEFT, modifiers, end)
    return shown


def test_a_plan_is_dragged_undone_redone_repaired_and_exported(opened, tmp_path):
    session, commands, bars = opened.session, opened.commands, opened.page.dwells.plot.viewport()
    original = session.plan
    dwell, longest_s = int(original.plan.dwell_times_s.argmax()), original.plan.dwell_times_s.max()
    commands.fine_tune.trigger()
    opened.settle()
    shown = drag(opened, bars, bar_at(opened, dwell, longest_s), bar_at(opened, dwell, longest_s / 2))
    assert shown.plan.dwell_times_s[dwell] == pytest.approx(longest_s / 2, abs=0.4)
    assert shown.lci_pct == pytest.approx(Scorer(session.case).score([shown.plan])[0].lci_pct, abs=0.005)
    assert f"LCI {shown.lci_pct:+.2f}" in opened.page.header.verdict.text()
    assert "edited" in opened.page.header.plan.text()

    drag(
        opened,
        bars,
        bar_at(opened, dwell, longest_s),
        bar_at(opened, dwell, longest_s / 2),
        Qt.KeyboardModifier.ShiftModifier,
    )
    needle = needle_of(session.case.implant, dwell)
    halved_s = session.plan.plan.dwell_times_s[needle]
    assert halved_s.sum() == pytest.approx(shown.plan.dwell_times_s[needle].sum() / 2, rel=0.1)
    for _ in range(2):
        commands.undo.trigger()
    assert (session.plan, len(session.imported), commands.undo.isEnabled()) == (original, 1, False)
    assert opened.window.status.readout.text().startswith("Taken back: ")
    for _ in range(2):
        commands.redo.trigger()
    commands.repair.trigger()
    opened.settle()
    assert np.array_equal(session.plan.plan.dwell_times_s[needle], halved_s)
    assert session.plan.lci_pct == pytest.approx(original.lci_pct, abs=0.5)
    assert (len(session.imported), session.is_unsaved) == (2, True)

    opened.export(tmp_path / "out")
    assert brachyplan.dwell_times(brachyplan.open_case(tmp_path / "out"), "imported")[0] == pytest.approx(
        session.plan.plan.dwell_times_s
    )


def test_an_isodose_line_follows_the_hand_and_a_plan_is_normalised(opened):
    session, view = opened.session, opened.page.views.slices[0]
    ray_mm = session.crosshair_mm + np.outer(np.linspace(10, 45, 400), [1, 0, 0])
    on_line_mm = ray_mm[np.flatnonzero(point_doses_gy(session.case.source, session.plan.plan, ray_mm) >= 13)[-1]]
    start, end = (view.position_of(on_line_mm + np.array([mm, 0, 0])).toPoint() for mm in (0, 3))
    assert not drag(opened, view, start, end).plan.edits
    opened.commands.fine_tune.trigger()
    pulled = drag(opened, view, start, end).plan
    assert point_doses_gy(session.case.source, pulled, view.point_at(QPointF(end))[None])[0] == pytest.approx(
        13, rel=0.01
    )
    opened.commands.normalise.trigger()
    dialog = opened.dialog(QInputDialog)
    dialog.setTextValue("prostate D90% = 110%")
    dialog.accept()
    opened.settle()
    assert session.plan.outcomes[3].value == pytest.approx(110, abs=0.15)
    assert session.plan.lsi_pct == pytest.approx(Scorer(session.case).score([session.plan.plan])[0].lsi_pct, abs=0.001)


def test_constraints_shape_the_next_run_and_an_impossible_one_changes_nothing(opened):
    session = opened.session
    opened.page.reveal(opened.page.dwells)
    opened.settle()
    opened.click(opened.page.dwells.plot.viewport(), bar_at(opened, 3, 1), Qt.MouseButton.RightButton)
    menu = QApplication.activePopupWidget()
    next(action for action in menu.actions() if action.text() == "Switch off needle 1").trigger()
    menu.close()
    opened.commands.constraints.trigger()
    dialog = opened.dialog(ConstraintsDialog)
    assert dialog.off.text() == "1"
    dialog.limits["max_needle_share_pct"].setValue(2)
    opened.click(dialog.confirm)
    refusal = opened.answer("OK")
    assert "cannot share the whole time" in refusal
    assert "--" not in refusal  # a flag is no way out in the window
    dialog.limits["max_needle_share_pct"].setValue(0)
    dialog.locked.setText("4")
    locked_s = session.case.implant.by_catheter(session.plan.plan.dwell_times_s)[3]
    opened.click(dialog.confirm)
    opened.wait(lambda: len(session.fronts) == 2 and not session.is_searching)
    needles_s = session.case.implant.by_catheter(session.front.plan(5).dwell_times_s)
    assert (needles_s[0].sum(), needles_s[3].tolist()) == (0, locked_s.tolist())
    assert "off: 1; locked: 4" in opened.page.side.constraints.text()


def test_the_protocol_is_edited_saved_and_optimised_for(opened, tmp_path):
    session, before = opened.session, opened.session.case
    opened.commands.protocol.trigger()
    dialog = opened.dialog(ProtocolDialog)
    dialog.add_criterion("urethra", "D9cc < 100%")
    opened.click(dialog.keep)
    assert "names more than" in opened.answer("OK")
    assert session.case is before
    dialog.criteria.drop(12)
    dialog.criteria.drop(7)
    dialog.add_structure("boost", "apex(prostate, 10)")
    dialog.add_criterion("boost", "V110% > 90%")
    opened.click(dialog.save)
    opened.pick_file(tmp_path / "ours.toml")
    opened.wait((tmp_path / "ours.toml").is_file)
    opened.click(dialog.confirm)
    opened.wait(lambda: len(session.fronts) == 2 and not session.is_searching)
    assert load_protocol(tmp_path / "ours.toml") == session.case.protocol == session.front.protocol
    assert {f"{criterion.role} {criterion}" for criterion in set(session.case.criteria) ^ set(before.criteria)} == {
        "bladder D1cc < 86%",
        "boost V110% > 90%",
    }
    assert opened.page.side.structures.item(5).text().startswith("Boost")


def test_a_hot_spot_is_visited_and_a_plan_is_tested(opened, monkeypatch):
    monkeypatch.setattr(refinements, "try_scenarios", partial(refinements.try_scenarios, count=10))
    session, view = opened.session, opened.page.hot_spots
    opened.page.reveal(view)
    opened.wait(lambda: view.spots)
    opened.click(view.table.viewport(), view.table.visualItemRect(view.table.item(1, 0)).center())
    assert point_doses_gy(session.case.source, session.plan.plan, session.crosshair_mm[None])[0] >= 25.9
    assert np.array_equal(session.crosshair_mm, view.spots[1].position_mm)
    opened.commands.test.trigger()
    opened.wait(lambda: session.robustness)
    assert len(opened.page.curve.spread.data) == 10
    assert opened.page.criteria.item(0, 7).text() == f"{session.robustness.holds_pct[0]:.0f}"
    assert not opened.page.dvh.bands["prostate"].path().isEmpty()
    session.step(1)
    assert (len(opened.page.curve.spread.data), opened.page.dvh.bands["prostate"].path().isEmpty()) == (0, True)


def test_the_review_offers_more_positions_and_the_surroundings(planner):
    dialog = planner.review(reference_data("cases", "brachyvision-gynae"))
    assert dialog.fields["protocol"].currentText() == "Cervix (EMBRACE II)"
    assert "second-hand" in dialog.marks["protocol"].text()
    assert (dialog.confirm.isEnabled(), dialog.spare.isVisible(), dialog.fill.isVisible()) == (False, True, True)
    dialog.spare.setChecked(True)
    dialog.fill.setChecked(True)
    assert dialog.confirm.isEnabled()
    assert "surroundings" in dialog.review.roles
    assert len(dialog.review.records.implant.positions_mm) > 25


def test_an_alternative_opens_in_compare_beside_its_plan(opened):
    session, view, given = opened.session, opened.page.alternatives, opened.session.plan
    opened.press(Qt.Key.Key_A)
    opened.settle()
    assert view.isVisible()
    assert "Time by needle: more in" in view.list.item(1).text()
    opened.click(view.list.viewport(), view.list.visualItemRect(view.list.item(1)).center())
    assert (session.plan.label, session.reference) == (f"{given.label}, alternative 2", given)
    assert opened.page.compare.isVisible()
    assert abs(float(opened.page.compare.table.item(1, 3).text())) <= 0.5
    assert session.can_export
    assert session.is_unsaved
