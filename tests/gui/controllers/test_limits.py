"""A limit is typed or dragged in the criteria table, and the curve follows."""

from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint, Qt

import brachyplan
from brachyplan.evaluation.scorer import Scorer
from brachyplan.gui.dialogs.protocol_dialog import ProtocolDialog
from brachyplan.gui.jobs import tasks
from brachyplan.model.implant.constraints import Constraints
from brachyplan.workflow.case.revision import with_protocol_content

URETHRA, REPORTED, PCT, GY = 11, 4, 3, 4
LEFT = Qt.MouseButton.LeftButton


def centre(opened, row, column):
    table = opened.page.criteria
    return table.visualItemRect(table.item(row, column)).center()


def type_in(opened, row, column, text):
    opened.qtbot.mouseDClick(opened.page.criteria.viewport(), LEFT, pos=centre(opened, row, column))
    field = opened.page.limit_cells.field
    assert field.isVisible()
    field.setText(text)
    opened.qtbot.keyClick(field, Qt.Key.Key_Return)


def limit(opened, row=URETHRA):
    return str(opened.session.case.criteria[row].limit)


@pytest.fixture
def asked(opened, monkeypatch):
    """The settings of each run. It finds copies of the active run's plans again, at once."""
    settings = []

    def search(workspace, wanted, *_):
        settings.append(wanted)
        plans = tuple(replace(scored, plan=replace(scored.plan)) for scored in workspace.front.plans)
        return workspace.with_front(replace(workspace.front, plans=plans, settings=wanted, is_outdated=False))

    monkeypatch.setattr(tasks, "search", search)
    return settings


def test_a_typed_limit_is_followed_by_a_run_and_is_saved_and_taken_back(opened):
    session, first, protocol = opened.session, opened.session.front, opened.session.case.protocol
    session.select_number(30)
    selected = session.plan
    session.set_constraints(Constraints(off=(0, 1)))
    type_in(opened, URETHRA, GY, "12,35")
    opened.settle()
    assert (limit(opened), opened.page.criteria.item(URETHRA, PCT).text()) == ("12.35Gy", "< 95")
    assert "Urethra D0.1cc: the limit was < 110 %, and is now < 12.35 Gy." in opened.page.log.toPlainText()
    assert opened.page.dvh._markers["urethra"].getData()[0] == pytest.approx([12.35])
    assert (len(session.fronts), session.front.settings.start, session.front.is_outdated) == (2, "front", False)
    assert (session.front.settings.constraints, session.constraints.off) == (Constraints(), (0, 1))
    assert session.plan.lci_pct == pytest.approx(selected.lci_pct, abs=0.3)
    (old,) = Scorer(session.case).score([selected.plan])
    assert session.fronts[0].plans[29].lsi_pct == pytest.approx(old.lsi_pct, abs=1e-3)
    assert session.plan.lsi_pct > old.lsi_pct
    opened.commands.save.trigger()
    opened.settle()
    assert brachyplan.open_case(session.path).case.protocol == session.case.protocol

    opened.commands.undo.trigger()
    opened.settle()
    assert (session.case.protocol, len(session.fronts), session.plan.plan) == (protocol, 2, selected.plan)
    assert [front.is_outdated for front in session.fronts] == [False, True]
    assert session.plan.lsi_pct == pytest.approx(first.plans[29].lsi_pct)


def test_a_long_drag_leaves_one_run_and_one_step_and_a_click_leaves_none(opened, asked):
    session, viewport, at = opened.session, opened.page.criteria.viewport(), centre(opened, URETHRA, PCT)
    crosshair_mm = session.crosshair_mm
    opened.qtbot.mousePress(viewport, LEFT, pos=at)
    assert viewport.cursor().shape() == Qt.CursorShape.SizeHorCursor
    for px in range(4, 84, 4):
        opened.qtbot.mouseMove(viewport, at - QPoint(px, 0))
        if px % 32 == 0:
            opened.settle()
    opened.qtbot.mouseRelease(viewport, LEFT, pos=at)
    opened.settle()
    assert (limit(opened), len(asked), len(session.fronts)) == ("100%", 3, 2)
    assert opened.page.log.toPlainText().count("the limit was") == 1
    assert session.crosshair_mm is crosshair_mm

    opened.commands.undo.trigger()
    opened.settle()
    assert (limit(opened), len(asked), len(session.fronts)) == ("110%", 3, 1)
    assert not opened.commands.undo.isEnabled()
    opened.click(viewport, at)
    opened.settle()
    assert session.crosshair_mm is not crosshair_mm
    opened.commands.redo.trigger()
    opened.settle()
    assert (limit(opened), len(session.fronts)) == ("100%", 2)


def test_keys_change_a_limit_and_undo_goes_back_through_edits_and_limits(opened, asked):
    session, table = opened.session, opened.page.criteria
    table.setFocus()
    table.setCurrentCell(URETHRA, 0)
    for key in "--+-":
        opened.press(key)
    opened.settle()
    assert (limit(opened), len(session.fronts), table.currentRow()) == ("109%", 2, URETHRA)
    opened.window.editor.drag_needle(40, 1.2)
    opened.window.editor.release()
    for key in (Qt.Key.Key_F2, "9", Qt.Key.Key_Escape, Qt.Key.Key_F2, "1", "0", "4", ".", "5", Qt.Key.Key_Enter):
        opened.press(key)
    opened.settle()
    assert (table.item(URETHRA, PCT).text(), len(session.fronts)) == ("< 104.5", 3)
    session.select(session.imported[-1])
    states = []
    while opened.commands.undo.isEnabled():
        opened.commands.undo.trigger()
        opened.settle()
        states.append((limit(opened), bool(session.plan.plan.edits)))
    assert states == [("109%", True), ("109%", False), ("110%", False)]

    type_in(opened, REPORTED, PCT, "40")
    runs = len(asked)
    opened.settle()
    assert (limit(opened, REPORTED), len(asked)) == ("40%", runs)


def test_a_bad_limit_is_named_and_changes_nothing(opened):
    before = opened.session.workspace
    for row, text, words in (
        (URETHRA, "lots", "'lots' is no limit for urethra D0.1cc < 110%"),
        (URETHRA, "-5", "'-5' is no limit"),
        (URETHRA, "> 90", "'> 90' is no limit"),
        (URETHRA, "0", "out of range"),
        (URETHRA, "2 cc", "mixes up its units"),
        (URETHRA, "90 Gy EQD2", "α/β"),
        (0, "100", "no margin to steer by"),
        (0, "900 cc", "more than the"),
    ):
        type_in(opened, row, PCT, text)
        assert words in opened.answer("OK")
    assert (opened.session.workspace, opened.commands.undo.isEnabled()) == (before, False)


def test_the_cervix_has_a_row_for_each_index_whose_aims_and_limit_are_changed_in_place(planner, cervix, tmp_path):
    few = replace(cervix.front, plans=(cervix.front.best,), bookmarks={})
    brachyplan.save(replace(cervix, fronts=(few,)), tmp_path / "cervix.h5")
    planner.open_workspace(tmp_path / "cervix.h5")
    table, case = planner.page.criteria, planner.session.case
    assert [table.item(0, column).text() for column in (0, 3, 4, 5)] == ["CTV_HR D90%", "> 90", "< 95", "> 85"]
    assert len(table.rows) == 14
    assert table.viewport().rect().contains(table.visualItemRect(table.item(13, 8)).center())
    marked = {table.item(row, 8).text()[-3:]: table.item(row, 6).text() for row in range(14)}
    assert (marked["LCI"], marked["LSI"]) == (f"{few.best.lci_pct:+.1f}", f"{few.best.lsi_pct:+.1f}")
    assert with_protocol_content(case, ProtocolDialog(planner.window, case, print, print).content()) is case

    type_in(planner, 0, 4, "90.2")
    planner.settle()
    assert table.item(0, 8).text().split()[0] == "△"
    assert "1 of 16 aims missed, all limits met" in planner.page.header.verdict.text()
    type_in(planner, 0, 5, "88")
    planner.settle()
    assert str(planner.session.case.criteria[0]) == "D90% > 90Gy EQD2 (limit 88)"
