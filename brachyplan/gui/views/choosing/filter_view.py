"""The Filter tab: a row for each figure that the curve is filtered by."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLineEdit, QScrollArea, QWidget

from brachyplan.gui.controllers.filters import Filters
from brachyplan.gui.controllers.limits import Limits
from brachyplan.gui.dialogs import prompts
from brachyplan.gui.session import Session
from brachyplan.gui.style import widgets
from brachyplan.gui.views.choosing.filter_row import FilterRow
from brachyplan.model.errors import InputError
from brachyplan.model.protocol.criterion import Criterion
from brachyplan.report.text.wording import limit_text, without_flags
from brachyplan.workflow.case.limits import loosened, with_steering
from brachyplan.workflow.plans.figures import Figure, figure_named, usual_figures
from brachyplan.workflow.plans.filters import SIGNS, parse_bound

_HINT = "or type any index, such as: rectum D0.5cc < 80%"


class FilterView(QWidget):
    """A menu and a field that add a figure, a line for what was refused, and the rows."""

    def __init__(self, session: Session, filters: Filters, limits: Limits) -> None:
        super().__init__()
        self._session, self._filters, self._limits = session, filters, limits
        self.rows: dict[Figure, FilterRow] = {}
        self.typed = QLineEdit(placeholderText=_HINT)
        self.typed.setAccessibleName("Index to filter by")
        self._choose, self.figures = widgets.menu_button(
            "Filter by", "The protocol's indices, LCI, LSI and the second level"
        )
        self.figures.aboutToShow.connect(self._offer)
        self.typed.returnPressed.connect(lambda: self._add(self.typed.text()))
        self.fault = widgets.label(kind="bad", wrap=True)
        self.fault.hide()
        area, page = QScrollArea(widgetResizable=True), QWidget()
        area.setFrameShape(QScrollArea.Shape.NoFrame)
        area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        area.setWidget(page)
        bar = area.verticalScrollBar()
        bar.rangeChanged.connect(lambda _, end: bar.setValue(end))  # a new row is the last
        self._column = widgets.column(page, spacing=2)
        self._column.addStretch()
        top = widgets.row(self._choose, self.typed)
        top.setStretch(1, 1)
        widgets.column(self, top, self.fault, (area, 1), spacing=4, margins=widgets.UNDER_TAB)
        session.opened.connect(self._say)
        filters.changed.connect(self._fill)
        filters.refused.connect(self._say)

    def follow_in_tab_order(self, before: QWidget) -> None:
        widgets.tab_through([before, self._choose, self.typed])

    def showEvent(self, event: QShowEvent) -> None:
        self._fill()

    def _offer(self) -> None:
        self.figures.clear()
        for figure in usual_figures(self._session.case) if self._session.case else ():
            self.figures.addAction(figure.title.replace("&", "&&"), partial(self._filters.add, figure))

    def _add(self, text: str) -> None:
        if (case := self._session.case) is None or not text.strip():
            return
        try:
            if bound := parse_bound(case, text) if set(text) & set(SIGNS) else None:
                self._filters.set_bound(bound.figure, bound.is_minimum, bound)
            else:
                self._filters.add(figure_named(case, text))
        except InputError as error:
            self._say(str(error))
        else:
            self._say()
            self.typed.clear()

    def _make_criterion(self, figure: Figure, may_loosen: bool = False) -> None:
        if (case := self._session.case) is None or figure not in self._filters.figures:
            return
        statements = [bound.criterion_text for bound in self._filters.figures[figure]]
        try:
            if not may_loosen and (looser := loosened(case, with_steering(case, statements)[0])):
                answers = {"Loosen the protocol": partial(self._make_criterion, figure, may_loosen=True)}
                prompts.ask(self.window(), _loosening_text(looser), answers, refusal="Keep it", has_default=False)
                return
            self._limits.add(statements)
        except InputError as error:
            self._say(str(error))
        else:
            self._say()
            self._choose.setFocus()  # a field of text would keep Undo's keys to itself
            self._filters.remove(figure)

    def _say(self, fault: str = "") -> None:
        self.fault.setText(without_flags(fault))
        self.fault.setVisible(bool(fault))

    def _fill(self) -> None:
        for figure in self.rows.keys() - self._filters.figures.keys():
            (gone := self.rows.pop(figure)).hide()
            gone.deleteLater()
        for figure in self._filters.figures if self.isVisible() else ():
            if figure not in self.rows:
                row = self.rows[figure] = FilterRow(self._filters, figure, partial(self._make_criterion, figure))
                row.refused.connect(self._say)
                self._column.insertWidget(self._column.count() - 1, row)
                row.follow_in_tab_order(self.typed if len(self.rows) == 1 else list(self.rows.values())[-2].remove)
            self.rows[figure].fill()


def _loosening_text(looser: list[tuple[Criterion, Criterion]]) -> str:
    changes = " ".join(
        f"The protocol asks for {old.role} {old.index} {limit_text(old)}, and the filter only for {limit_text(new)}."
        for old, new in looser
    )
    return f"{changes} Plans that miss the protocol now could then count as meeting it."
