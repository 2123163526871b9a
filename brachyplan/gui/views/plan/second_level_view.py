"""The selected plan's second-level figures and its shares of the TRAK, under its criteria."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from brachyplan.gui.jobs.second_levels import SecondLevels
from brachyplan.gui.session import Session
from brachyplan.gui.style import widgets
from brachyplan.report.text.loading import shares_text
from brachyplan.report.text.second_level import FIGURES

_ROWS = 3


class SecondLevelView(QWidget):
    """The volumes on the left and the times on the right. A figure that is still being computed shows as dots."""

    def __init__(self, session: Session, second_levels: SecondLevels) -> None:
        super().__init__()
        self._session, self._second_levels = session, second_levels
        self.values = {figure.field: widgets.label() for figure in FIGURES}
        self._units = {figure.field: widgets.label(figure.unit, "muted") for figure in FIGURES}
        layout = QGridLayout(self)
        layout.setObjectName(widgets.TABLE)
        self.setAccessibleName("Second-level figures")
        layout.setContentsMargins(4, 0, 4, 2)
        layout.setVerticalSpacing(0)
        for index, figure in enumerate(FIGURES):
            side, row = divmod(index, _ROWS)
            value = self.values[figure.field]
            value.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            value.setFixedSize(self.fontMetrics().horizontalAdvance("00000.0 s"), self.fontMetrics().height())
            cells = widgets.label(figure.title, "muted"), value, self._units[figure.field]
            for column, cell in enumerate(cells):
                cell.setToolTip(figure.meaning)
                layout.addWidget(cell, row, 4 * side + column)
        layout.setColumnStretch(3, 1)
        self.shares = widgets.label(kind="muted")
        self.shares.setToolTip("Each part's share of the total reference air kerma")
        self.shares.hide()
        layout.addWidget(self.shares, _ROWS, 0, 1, -1)
        for changed in (session.plan_changed, second_levels.arrived):
            changed.connect(self._fill)

    def _fill(self) -> None:
        figures = self._second_levels.of(self._session.plan)
        shares = shares_text(self._session.plan.plan) if self._session.plan else ""
        self.shares.setText(f"TRAK: {shares}")
        self.shares.setVisible(bool(shares))
        for figure in FIGURES:
            self.values[figure.field].setText(figure.number(figures) if self._session.plan else "")
            if scored := self._session.plan:
                self._units[figure.field].setText(figure.on(scored.plan.implant).unit)
