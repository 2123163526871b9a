"""The Course tab: the selected plan's indices by fraction, and summed in EQD2."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QColor, QShowEvent
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from brachyplan.gui.session import Session
from brachyplan.gui.style import theme, widgets
from brachyplan.gui.views.tables.whole_names import WholeNames
from brachyplan.report.text.course import course_table
from brachyplan.report.text.verdict import Verdict

_NO_EQD2 = "No criterion is in EQD2, so there is nothing to sum. Add one in the protocol, as in D2cc < 75 Gy EQD2."


class CourseView(QWidget):
    """The table, with a button for `change`. It is filled only while it is in view."""

    def __init__(self, session: Session, change: QAction) -> None:
        super().__init__()
        self._session = session
        self.table = widgets.plain_table(QTableWidget())
        self.table.setAccessibleName("Course")
        self.table.setSelectionMode(self.table.SelectionMode.NoSelection)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.names = WholeNames(self.table)
        self.notes = widgets.label(kind="muted", wrap=True)
        self.change = widgets.action_button(change)
        top = widgets.row(self.notes, self.change)
        top.setStretch(0, 1)
        widgets.column(self, top, (self.table, 1), spacing=3, margins=widgets.UNDER_TAB)
        session.plan_changed.connect(self._fill)

    def showEvent(self, event: QShowEvent) -> None:
        self._fill()

    def _fill(self) -> None:
        if not (self.isVisible() and (case := self._session.case)):
            return
        table = course_table(case, plan) if (plan := self._session.plan) else None
        self.table.setRowCount(len(table.rows) if table else 0)
        self.table.setColumnCount(len(table.header) - 1 if table and table.rows else 0)
        if not (table and table.rows):
            self.notes.setText(_NO_EQD2 if table else "No plan is selected.")
            return
        self.notes.setText(" ".join(table.notes))
        self.table.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Interactive)
        # The total and its bounds come before the fractions, which in a long course are scrolled to.
        total = table.header.index(">Total")
        order = [0, 1, *range(total, len(table.header) - 1), *range(2, total)]
        self.table.setHorizontalHeaderLabels([table.header[at].removeprefix(">").replace(", ", ",\n") for at in order])
        for row, texts in enumerate(table.rows):
            for column, (title, text) in enumerate((table.header[at], texts[at]) for at in order):
                cell = QTableWidgetItem(text)
                if title.startswith(">"):
                    cell.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                if title == ">Total":  # it carries the verdict, for which the tab has no column to spare
                    verdict = Verdict(texts[-1][0])
                    cell.setText(f"{text} {verdict.value}")
                    cell.setToolTip(texts[-1])
                    cell.setForeground(QColor(theme.VERDICT_COLOURS[verdict]))
                self.table.setItem(row, column, cell)
        self.table.setColumnWidth(0, self.fontMetrics().horizontalAdvance("Recto-vaginal point") + 10)
        self.names.fit()
