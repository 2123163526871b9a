"""The window and every dialog, without a mouse, through a screen reader, and on a small screen."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import pytest
from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QAccessible, QAction, QKeySequence, QScreen, QShortcut
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QFileDialog,
    QHeaderView,
    QLineEdit,
    QMenu,
    QMenuBar,
    QPlainTextEdit,
    QRadioButton,
    QSlider,
    QTabBar,
    QTextEdit,
    QWidget,
)

import brachyplan
from brachyplan.gui.dialogs.course_dialog import CourseDialog, GivenPlanDialog
from brachyplan.gui.main_window import MainWindow
from brachyplan.gui.style import widgets
from brachyplan.gui.style.keyboard import FocusRing
from brachyplan.gui.style.screen_fit import room_for
from tests.support import ROOT

SMALL_SCREEN = QRect(0, 0, 1366, 768 - 40)  # less a task bar
CONTROLS = (QAbstractButton, QAbstractItemView, QAbstractSpinBox, QComboBox, QLineEdit, QPlainTextEdit, QTextEdit)
CONTROLS += (QSlider, QTabBar)
WHOLES = (QAbstractSpinBox, QComboBox, QLineEdit, QAbstractItemView, QTabBar, QMenuBar)  # whose parts are their own


@pytest.fixture(autouse=True)
def small_screen(monkeypatch):
    monkeypatch.setattr(QScreen, "availableGeometry", lambda _: QRect(SMALL_SCREEN))


def described(widget):
    owner = next(parent for parent in ancestors(widget) if type(parent).__module__.startswith("brachyplan"))
    return f"{type(widget).__name__} '{name_of(widget) or widget.toolTip()[:40]}' in {type(owner).__name__}"


def ancestors(widget):
    while widget := widget.parentWidget():
        yield widget


def name_of(widget):
    """Qt names a combo box by its value, which says nothing of what it is for."""
    if isinstance(widget, QComboBox):
        return widget.accessibleName()
    return QAccessible.queryAccessibleInterface(widget).text(QAccessible.Text.Name)


def is_control(widget):
    if isinstance(widget, QHeaderView) or isinstance(widget.parentWidget(), WHOLES):
        return False
    holds_fields = isinstance(widget, QAbstractItemView) and widget.focusPolicy() == Qt.FocusPolicy.ClickFocus
    return isinstance(widget, CONTROLS) and not holds_fields


def tab_round(planner, window, faults):
    """The controls that the Tab key comes to, until it comes to one again, each with how far down it then was."""
    window.activateWindow()
    planner.wait(window.isActiveWindow)
    reached = {}
    while True:
        planner.qtbot.keyClick(window.focusWidget() or window, Qt.Key.Key_Tab)
        if (focused := window.focusWidget()) in reached:
            return dict(list(reached.items())[list(reached).index(focused) :])
        reached[focused] = focused.mapTo(window, focused.rect().center()).y()
        if not all(
            parent.rect().contains(focused.mapTo(parent, focused.rect().center()))
            for parent in ancestors(focused)
            if parent.window() is window
        ):
            faults.append(f"not scrolled to: {described(focused)}")
        if len(reached) > 1 and not any(ring.isVisible() for ring in focused.findChildren(FocusRing)):
            faults.append(f"no ring: {described(focused)}")


def faults_of(planner, window):
    QApplication.processEvents()
    reached = tab_round(planner, window, faults := [])
    yield from faults
    shown = [widget for widget in window.findChildren(QWidget) if widget.isVisible() and widget.window() is window]
    controls = [widget for widget in shown if is_control(widget)]
    for widget in {*controls, *reached}:
        if not re.search(r"\w\w|\d", name_of(widget)):
            yield f"no name: {described(widget)}"
    for widget in controls:
        is_in_group = isinstance(widget, QRadioButton) and not widget.isChecked()  # the arrows go there
        if widget.isEnabled() and widget not in reached and not is_in_group:
            yield f"not reached: {described(widget)}"
    if isinstance(window, widgets.Dialog):
        tops = list(reached.values())
        if sum(below < above - 20 for above, below in zip(tops, [*tops[1:], tops[0]], strict=True)) > 1:
            yield f"Tab jumps about in {window.windowTitle()}: {tops}"
    if isinstance(window, MainWindow):
        in_tabs = [window.workstation.tabs.isAncestorOf(widget) for widget in reached]
        if sum(after and not before for before, after in pairwise([*in_tabs, in_tabs[0]])) > 1:
            yield f"Tab leaves a tab and comes back: {[name_of(widget) for widget in reached]}"
    least, room = window.minimumSizeHint().expandedTo(window.minimumSize()), room_for(window)
    if least.boundedTo(room.size()) != least or (
        isinstance(window, widgets.Dialog) and not room.contains(window.geometry())
    ):
        yield f"off the screen: {window.windowTitle()}, {window.geometry()}, at least {least}"


def commands_in(menu):
    for action in menu.actions():
        yield from commands_in(action.menu()) if action.menu() else [action]


@pytest.fixture
def cervix_opened(planner, cervix, tmp_path):
    """The cervix has the longest tables and forms."""
    few = replace(cervix, fronts=(replace(cervix.front, plans=cervix.front.plans[::30]),))
    brachyplan.save(few, path := tmp_path / "cervix.h5")
    assert not list(faults_of(planner, planner.window))  # the start page
    planner.open_workspace(path)
    return planner


def test_every_control_has_a_name_is_reached_by_tab_and_fits_a_small_screen(cervix_opened):
    planner, faults, seen = cervix_opened, set(), set()
    window, tabs = planner.window, planner.page.tabs
    for unfolding in (planner.commands.run_settings, planner.commands.filter, window.tables.show_times):
        unfolding.trigger()
    for index in range(tabs.count()):
        tabs.setCurrentIndex(index)
        faults |= set(faults_of(planner, window))
    for action in commands_in(window.menuBar()):
        if action.text().endswith("…") and action.isEnabled() and not action.isCheckable():
            action.trigger()
            planner.settle()
            if opened := QApplication.activePopupWidget() or QApplication.activeModalWidget():
                seen.add(type(opened).__name__)
                if not isinstance(opened, QFileDialog):  # the system's own
                    faults |= set(faults_of(planner, opened))
                planner.qtbot.keyClick(opened, Qt.Key.Key_Escape)
                assert not (QApplication.activePopupWidget())
                assert not (QApplication.activeModalWidget())
    planner.commands.course.trigger()
    planner.click(planner.dialog(CourseDialog).add_workspace)
    planner.pick_file(planner.session.path)
    faults |= set(faults_of(planner, which := planner.dialog(GivenPlanDialog)))
    which.reject()
    planner.click(planner.dialog(CourseDialog).add_typed)
    faults |= set(faults_of(planner, planner.dialog(CourseDialog)))
    assert not faults, "\n".join(sorted(faults))
    ours = {kind.__name__ for kind in widgets.Dialog.__subclasses__()}
    assert ours - seen == {"GivenPlanDialog"}


def test_no_key_has_two_meanings_and_the_manual_lists_them_all(opened):
    window = opened.window
    actions = [action for action in window.findChildren(QAction) if not action.shortcut().isEmpty()]
    everywhere = [action for action in actions if action.shortcutContext() == Qt.ShortcutContext.WindowShortcut]
    keys = [key.toString() for action in everywhere for key in action.shortcuts()]
    keys += [shortcut.key().toString() for shortcut in window.findChildren(QShortcut)]
    local = {action.shortcut().toString() for action in actions if action not in everywhere}
    assert not [key for key, count in Counter([*keys, *local]).items() if count > 1]
    assert set(everywhere) <= set(commands_in(window.menuBar()))
    doubled = []
    for menu in (window.menuBar(), *window.findChildren(QMenu)):
        letters = [QKeySequence.mnemonic(action.text()).toString() for action in menu.actions()]
        doubled += [
            action.text() for action, key in zip(menu.actions(), letters, strict=True) if key and letters.count(key) > 1
        ]
    assert not doubled
    page = (ROOT / "docs" / "keyboard.md").read_text(encoding="utf-8")
    commands = page.split("## Commands")[1].split("\n## ")[0]
    assert set(re.findall(r"`([^`]+)`", commands)) == set(keys)


def test_f6_goes_round_the_panes_and_the_arrows_turn_the_tabs(opened):
    visited, number = [], opened.session.number
    for _ in opened.page.panes():
        opened.press(Qt.Key.Key_F6)
        visited.append(opened.window.focusWidget())
        if visited[-1] is opened.page.tabs.tabBar():
            opened.press(Qt.Key.Key_Right)
    assert set(visited) == set(opened.page.panes())
    assert (opened.page.tabs.currentIndex(), opened.session.number) == (1, number)


def test_a_window_from_a_larger_screen_comes_back_within_this_one(planner):
    planner.window.setGeometry(200, 100, 1700, 950)
    planner.window.close_without_asking()
    again = MainWindow()
    try:
        again.show_at_start()
        assert room_for(again).contains(again.geometry())
    finally:
        again.close_without_asking()
        again.deleteLater()


def test_a_number_can_be_typed_into_a_clicked_field_that_shows_words(opened):
    seconds = opened.page.side.seconds
    opened.commands.run_settings.trigger()
    seconds.setValue(0)
    opened.press(Qt.Key.Key_F6)
    opened.click(seconds.lineEdit())
    opened.settle()
    opened.qtbot.keyClicks(seconds, "15\r")
    assert seconds.value() == 15
