"""Renaming and deleting in the list of plans."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QInputDialog


def rename(planner, name):
    planner.page.side.plans.setFocus()
    planner.press(Qt.Key.Key_F2)
    dialog = planner.dialog(QInputDialog)
    dialog.setTextValue(name)
    dialog.accept()
    planner.settle()


def test_renaming_and_deleting_are_undone_in_their_turn_among_edits_and_limits(opened):
    session, commands, states = opened.session, opened.commands, []

    def note():
        opened.settle()
        plans = [(plan.label, plan.plan.total_time_s) for plan in session.imported]
        return [session.run_title(front) for front in session.fronts], plans, session.case.protocol.criteria

    states.append(note())
    rename(opened, "First try")
    assert session.title.startswith("First try, Plan")
    session.hold()
    states.append(note())
    opened.window.limits.set(len(session.case.criteria) - 1, "105", "%", object())
    opened.window.limits.release()
    states.append(note())
    opened.window.editor.normalise("prostate D90% = 105%")
    states.append(note())
    rename(opened, "Mine")
    states.append(note())
    assert session.title == "Mine"

    opened.page.side.plans.setCurrentRow(2)
    assert commands.delete.text() == "&Delete First try"
    opened.press(Qt.Key.Key_Delete)
    states.append(note())
    assert (states[-1][0], session.reference) == (["Run 1"], session.imported[0])
    commands.delete.trigger()  # the selected plan
    assert len(note()[1]) == 1
    commands.delete.trigger()  # the last run
    assert (note()[0], session.plan, commands.delete.isEnabled()) == ([], session.imported[0], False)

    commands.undo.trigger()
    commands.undo.trigger()
    assert (note(), session.title) == (states.pop(), "Mine")
    commands.redo.trigger()
    assert len(note()[1]) == 1
    commands.undo.trigger()
    for _ in range(3):
        commands.undo.trigger()
        assert note() == states.pop()
    assert session.reference_title.startswith("First try, Plan")
    commands.undo.trigger()  # the limit, whose run stays since it is in use
    assert (note()[2], session.front.name) == (states.pop()[2], "First try")
    commands.undo.trigger()
    assert (note()[0], commands.undo.isEnabled()) == (["Run 1", "Run 2"], False)
