from itertools import pairwise

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QFontMetrics
from PySide6.QtWidgets import QApplication, QDialog, QTableWidget, QTableWidgetItem

from brachyplan.gui.dialogs.protocol_dialog import ProtocolDialog
from brachyplan.gui.dialogs.review_dialog import ReviewDialog
from brachyplan.gui.views.plan.channel_ticks import spaced_names
from brachyplan.model.implant.positions import positions_named
from brachyplan.model.protocol.index import parse_indices
from brachyplan.workflow.analysis.dvh import plan_indices
from brachyplan.workflow.case.review import Choices

Key, CONTROL = Qt.Key, Qt.KeyboardModifier.ControlModifier


def focus(planner, widget):
    widget.window().activateWindow()
    planner.wait(widget.window().isActiveWindow)
    widget.setFocus()


def copy(planner, table):
    focus(planner, table)
    QApplication.clipboard().clear()
    planner.qtbot.keyClick(table, Key.Key_C, CONTROL)
    return [line.split("\t") for line in QApplication.clipboard().text().splitlines()]


def test_times_are_typed_and_pasted_each_as_one_step(opened):
    session, table = opened.session, opened.window.tables.dwell_table
    start, grid = session.plan, table.grid
    dwells = positions_named(start.plan.implant, "2:3-4")

    def paste(text=None):
        if text:
            QApplication.clipboard().setText(text)
        focus(opened, grid)
        opened.qtbot.keyClick(grid, Key.Key_V, CONTROL)
        opened.settle()

    opened.window.tables.show_times.trigger()
    own = copy(opened, grid)
    assert (own[0][1], own[2][0], float(own[2][3])) == ("Pos 1", "Needle 2", start.plan.dwell_times_s[dwells[0]])
    paste()
    assert (session.plan, table.note.text()) == (start, "No time has changed.")

    session.move_crosshair(start.plan.implant.positions_mm[dwells[0]])
    for key in ("1", "2", ",", "5", Key.Key_Return, "3"):
        opened.press(key)
    opened.settle()  # the exact figures arrive while the next time is being typed
    for key in ("1", Key.Key_Return):
        opened.press(key)
    opened.settle()
    typed = session.plan.plan
    assert list(typed.dwell_times_s[dwells]) == list(opened.page.dwells.bars.opts["height"][dwells]) == [12.5, 31]
    assert session.dwell == positions_named(typed.implant, "2:5")[0]

    paste("1\tx")
    assert "Needle 2, Pos 6: 'x' is not a time" in opened.answer("OK")
    paste("Needle 2\t1\t2\t\t4")
    assert "Needle 2, Pos 3" in opened.answer("Cancel")
    assert session.plan.plan is typed

    paste("\r\n".join("\t".join([line[0], *("2,5" * bool(cell) for cell in line[1:-1])]) for line in own[1:]))
    assert set(session.plan.plan.dwell_times_s) == {2.5}
    assert "times changed" in table.note.text()
    opened.commands.undo.trigger()
    assert session.plan.plan is typed
    paste("\n".join(map("\t".join, own)))
    assert np.array_equal(session.plan.plan.dwell_times_s, start.plan.dwell_times_s)
    assert session.plan.lsi_pct == pytest.approx(start.lsi_pct, abs=0.01)


def test_an_export_has_the_times_that_were_just_typed_or_pasted(opened, tmp_path):
    session, table = opened.session, opened.window.tables.dwell_table
    opened.window.tables.show_times.trigger()
    focus(opened, table.grid)
    session.move_crosshair(session.plan.plan.implant.positions_mm[0])
    for key in "25":
        opened.press(key)
    opened.export(tmp_path)
    assert session.workspace.exports[-1].dwell_times_s[0] == session.plan.plan.dwell_times_s[0] == 25

    QApplication.activeModalWidget().reject()
    QApplication.clipboard().setText("3")
    table.grid.selectAll()
    table.paste.trigger()
    assert not any(action.isEnabled() for action in (opened.commands.export, opened.commands.report))
    opened.settle()
    assert (set(session.plan.plan.dwell_times_s), opened.commands.export.isEnabled()) == ({3}, True)

    focus(opened, table.grid)
    opened.window.tables.read.trigger()
    assert opened.page.dvh.hasFocus()


def test_every_table_copies_whole_and_no_name_is_cut(opened):
    page = opened.page
    criteria = copy(opened, page.criteria)
    assert (criteria[0][:3], len(criteria)) == (["Criterion", "Value %", "Value Gy"], page.criteria.rowCount() + 1)
    assert criteria[1][:2] == [page.criteria.item(0, column).text() for column in (0, 1)]
    assert len(copy(opened, page.second_level)) == 3

    page.reveal(page.compare)
    table, names = page.compare.table, page.compare.names
    assert copy(opened, table)[0] == ["", "Selected", "Other", "Change"]
    for row in range(table.rowCount()):
        lines = names.lines(name := table.item(row, 0).text())
        assert " ".join(lines) == name
        assert max(map(table.fontMetrics().horizontalAdvance, lines)) < table.columnWidth(0)
        assert table.rowHeight(row) >= len(lines) * table.fontMetrics().height()

    opened.commands.protocol.trigger()
    dialog = opened.dialog(ProtocolDialog)
    assert len(copy(opened, dialog.criteria)) == len(opened.session.case.protocol.criteria) + 1
    dialog.reject()

    dialog = QDialog(opened.window)
    (table := QTableWidget(1, 1, dialog)).setItem(0, 0, QTableWidgetItem("=A1"))
    dialog.open()
    assert copy(opened, table)[-1][-1] == "'=A1"


def test_crowded_needle_numbers_never_touch(qapp):
    metrics, names = QFontMetrics(qapp.font()), [str(number) for number in range(10, 30)]
    texts = spaced_names(names, [13.0 * place for place in range(20)], metrics)
    assert [text.strip() for text in texts] == names
    assert all(left.count("\n") != right.count("\n") for left, right in pairwise(texts))
    assert spaced_names(["Right ovoid", "Left ovoid"], [0, 20], metrics) == ["Right", "\nLeft"]


def test_the_dvh_reads_out_any_ticked_structure_and_gives_its_curves(opened, tmp_path):
    session, dvh, commands = opened.session, opened.page.dvh, opened.window.tables
    opened.commands.review.trigger()
    review, structure = opened.dialog(ReviewDialog), session.case.roles["bladder"]
    review.fields["role:bladder"].setCurrentText("No structure")
    opened.click(review.confirm)
    opened.wait(lambda: "bladder" not in session.case.roles)
    assert structure not in dvh.curves
    session.set_display(hidden_structures=frozenset())
    opened.wait(lambda: dvh.further.curves_pct)

    plan, number = session.plan, session.number
    focus(opened, opened.page.curve.slider)
    commands.read.trigger()
    opened.qtbot.keyClick(dvh, Key.Key_Left, Qt.KeyboardModifier.ShiftModifier)
    opened.press(Key.Key_Right)
    assert (session.plan, dvh.legend.title) == (plan, "At least 11.83 Gy, 91 %")
    read = {entry.name: entry.values for entry in dvh.legend.entries}
    for row in plan_indices(session.path, Choices(), parse_indices("V91%;V91%[cc]"), str(number)).rows:
        assert read[row.structure.name] == (f"{row.values['V91%']:.1f} %", f"{row.values['V91%[cc]']:.2f} cc")

    at = dvh.plot.mapFromScene(dvh.plot.getViewBox().mapViewToScene(QPointF(19.5, 50)))
    opened.qtbot.mouseMove(dvh.plot.viewport(), at)
    opened.wait(lambda: dvh.legend.title == "At least 19.50 Gy, 150 %")

    commands.in_pct.trigger()
    commands.in_cc.trigger()
    doses_pct, volumes_cc = dvh.curves[structure].getData()
    assert (doses_pct[100], volumes_cc[0]) == (100, pytest.approx(structure.volume_cc))

    commands.copy_curves.trigger()
    commands.save_curves.trigger()
    opened.pick_file(path := tmp_path / "curves.csv")
    opened.settle()
    assert QApplication.clipboard().text().replace("\t", ",") == path.read_text()
    assert f"{structure.name}_pct" in path.read_text().splitlines()[0]
