"""The commands of the tables and the DVH, and what joins them to the workstation."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QApplication, QMenu, QWidget

from brachyplan.gui.controllers.actions import Actions
from brachyplan.gui.controllers.editor import Editor
from brachyplan.gui.dialogs import prompts
from brachyplan.gui.jobs.tasks import Tasks
from brachyplan.gui.session import Session
from brachyplan.gui.views.tables.copying import TableCopying, decimal_sign
from brachyplan.gui.views.tables.dwell_table import DwellTable
from brachyplan.gui.views.workstation import Workstation
from brachyplan.workflow.analysis.dvh import curves_for_clipboard, plan_curves, write_curves

_STAGE = "Computing the DVH curves"


class TableCommands(QObject):
    """`in_view` are the entries of the View menu, and `save_curves` is one of the File menu."""

    def __init__(
        self, window: QWidget, session: Session, tasks: Tasks, editor: Editor, actions: Actions, page: Workstation
    ) -> None:
        super().__init__(window)
        self._window, self._session, self._tasks, self._page = window, session, tasks, page
        self.dwell_table = DwellTable(session, editor, actions.fine_tune)
        actions.about_to_run.connect(self.dwell_table.finish_typing)
        self.show_times = self._add("D&well times as a table", "Ctrl+D", self._show_times, is_switch=True)
        self.show_times.setIconText("Table")
        self.show_times.setToolTip("The times as a table, to type or paste into (Ctrl+D)")
        self.read = self._add("&Read with the arrow keys", "Ctrl+H", self._read)
        self.in_pct = self._add("Dose in &percent of the aim", "", self._set_axes, is_switch=True)
        self.in_cc = self._add("Volume in &cc", "", self._set_axes, is_switch=True)
        self.copy_curves = self._add("C&opy the curves as a table", "", self._copy_curves)
        self.save_curves = self._add("Save D&VH curves…", "", self._save_curves)
        of_dvh, menu = [self.read, self.in_pct, self.in_cc, self.copy_curves, self.save_curves], QMenu("&DVH", window)
        for holder in (menu, page.dvh, page.compare.dvh):
            holder.addActions(of_dvh)
        self.in_view = [self.show_times, menu.menuAction()]
        page.dwells.add_table(self.dwell_table, self.show_times)
        self.dwell_table.menu_wanted.connect(page.dwells.menu_wanted)
        TableCopying(window)
        session.plan_changed.connect(self._enable)
        self._enable()

    def _add(self, text: str, keys: str, slot: Callable[[], None], is_switch: bool = False) -> QAction:
        action = QAction(text, self, checkable=is_switch)
        action.setShortcut(QKeySequence(keys))
        action.triggered.connect(lambda: slot())
        return action

    def _enable(self) -> None:
        for action in self.findChildren(QAction):
            action.setEnabled(self._session.plan is not None)

    def _show_times(self) -> None:
        """From another tab, the key goes to the table even if that is switched on already."""
        page, table = self._page, self.dwell_table
        self.show_times.setChecked(is_on := not table.isVisible())
        table.setVisible(is_on)
        page.reveal(page.dwells)
        page.make_room()
        (table.grid if is_on else page.curve.slider).setFocus()

    def _read(self) -> None:
        """Give the arrows to the DVH's cursor, or back to the plans."""
        page = self._page
        dvh = page.compare.dvh if page.compare.dvh.isVisible() else page.dvh
        wanted = page.curve.slider if dvh.hasFocus() else dvh  # turning to its tab may itself give it the focus
        page.reveal(dvh)
        wanted.setFocus()

    def _set_axes(self) -> None:
        self._session.set_display(dvh_in_pct=self.in_pct.isChecked(), dvh_in_cc=self.in_cc.isChecked())

    def _copy_curves(self) -> None:
        if (case := self._session.case) and (scored := self._session.plan):
            sign, title = decimal_sign(), self._session.title

            def done(text: str) -> None:
                QApplication.clipboard().setText(text)
                self._tasks.log(f"Copied the DVH curves of {title}.")

            QApplication.clipboard().clear()  # or a quick paste would bring another plan's curves
            self._tasks.worker.start(
                "copying curves", lambda _: curves_for_clipboard(case, scored.plan, sign), done, _STAGE
            )

    def _save_curves(self) -> None:
        if (case := self._session.case) and (scored := self._session.plan):
            title = self._session.title

            def write(path: Path) -> None:
                self._tasks.worker.start(
                    f"curves {path}",
                    lambda _: write_curves(plan_curves(case, scored.plan), path, overwrite=True),
                    lambda _: self._tasks.log(f"Saved the DVH curves of {title} as {path}."),
                    _STAGE,
                )

            prompts.pick_new_file(self._window, "Save DVH curves", self._session.suggested_path(" DVH.csv"), write)
