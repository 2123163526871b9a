"""One figure of the filter: its range slider, and its bounds as text."""

import math
from collections.abc import Callable
from functools import partial

import pyqtgraph as pg
from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QLineEdit, QSizePolicy, QWidget

from brachyplan.gui.controllers.filters import Filters
from brachyplan.gui.style import theme, widgets
from brachyplan.model.errors import InputError
from brachyplan.workflow.plans.figures import Figure
from brachyplan.workflow.plans.filters import Bound, number_text, typed_bound

_CRITERION_TIP = "Put these bounds in the protocol, and plan again"
_NO_CRITERION_TIP = "Only an index of a structure, a point or a part can be a criterion"


class FilterRow(QWidget):
    """The slider spans the values of the active run's plans, each a dot. A handle at its end sets no bound."""

    refused = Signal(str)  # empty once a bound is taken

    def __init__(self, filters: Filters, figure: Figure, make_criterion: Callable[[], None]) -> None:
        super().__init__()
        self._filters, self._figure, self._ends, self._digits = filters, figure, (0.0, 1.0), 2
        self.least, self.most = self._field(True), self._field(False)
        self.slider = pg.PlotWidget(enableMenu=False)
        self.slider.setFixedHeight(self.least.sizeHint().height())
        self.slider.setMinimumWidth(60)
        self.slider.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.slider.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.slider.setAccessibleName(f"Range of {figure.name}")
        self.slider.setToolTip("Drag either end. Each dot is a plan")
        self.slider.setMouseEnabled(False, False)
        self.slider.hideButtons()
        self.slider.showAxes(False)
        self._dots = pg.ScatterPlotItem(size=3, pen=None, brush=theme.TEXT)
        pens = {"pen": pg.mkPen(theme.ACCENT, width=5), "hoverPen": pg.mkPen(theme.TEXT, width=5)}
        self.region = pg.LinearRegionItem(brush=f"{theme.ACCENT}40", swapMode="block", movable=False, **pens)
        for line, is_minimum in zip(self.region.lines, (True, False), strict=True):
            line.setMovable(True)
            line.sigDragged.connect(partial(self._drag, is_minimum))
        for item in (self._dots, self.region):
            self.slider.addItem(item)
        name = widgets.label(figure.title)
        name.setMinimumWidth(max(name.sizeHint().width(), self.fontMetrics().horizontalAdvance("0" * 22)))
        self.criterion = widgets.button("Make criterion", "", make_criterion)
        self.criterion.setToolTip(_CRITERION_TIP if figure.probe else _NO_CRITERION_TIP)
        self.criterion.setAccessibleName(f"Make a criterion of {figure.name}")
        self.remove = widgets.button("✕", "Stop filtering by this", partial(filters.remove, figure))
        self.remove.setAccessibleName(f"Stop filtering by {figure.name}")
        self.remove.setFixedWidth(32)
        layout = widgets.row(name, self.least, self.slider, self.most, self.criterion, self.remove)
        layout.setStretch(2, 1)
        widgets.column(self, layout)

    def follow_in_tab_order(self, before: QWidget) -> None:
        widgets.tab_through([before, self.least, self.most, self.criterion, self.remove])

    def fill(self) -> None:
        found, bounds = self._filters.values(self._figure), self._filters.figures[self._figure]
        self.criterion.setEnabled(bool(self._figure.probe and bounds))
        self.slider.setEnabled(bool(found))
        self._dots.setData(found, [0] * len(found))
        if found:
            span = (max(found) - min(found)) or 1
            self._digits = min(max(2 - math.floor(math.log10(span)), 0), 4)
            self._ends = min(found) - span / 50, max(found) + span / 50
        self.slider.setRange(xRange=self._ends, yRange=(-1, 1), padding=0.03)
        by_side = {bound.is_minimum: bound.value for bound in bounds}
        for field, is_minimum, extreme in ((self.least, True, min), (self.most, False, max)):
            field.setPlaceholderText(f"{extreme(found):z.{self._digits}f}" if found else "…")
            if not field.isModified():
                field.setText(number_text(by_side[is_minimum]) if is_minimum in by_side else "")
        with QSignalBlocker(self.region):
            # Each handle would stop at the other's last place, and so could be left outside a new range.
            for line, end, is_minimum in zip(self.region.lines, self._ends, (True, False), strict=True):
                with QSignalBlocker(line):
                    line.setBounds(self._ends)
                    line.setValue(min(max(by_side.get(is_minimum, end), self._ends[0]), self._ends[1]))
            self.region.prepareGeometryChange()
        # Where the handles meet, the one on top is the one with room to move.
        lower, upper = self.region.lines
        lower.setZValue(lower.value() - self._ends[0])
        upper.setZValue(self._ends[1] - upper.value())

    def _field(self, is_minimum: bool) -> QLineEdit:
        field, words = QLineEdit(), f"{self._figure.name}, at {'least' if is_minimum else 'most'}"
        field.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 8))
        field.setAlignment(Qt.AlignmentFlag.AlignRight)
        field.setAccessibleName(words)
        field.setToolTip(widgets.plain_tip(f"{words}. Leave it empty for no bound"))
        field.editingFinished.connect(partial(self._type, field, is_minimum))
        return field

    def _type(self, field: QLineEdit, is_minimum: bool) -> None:
        if not field.isModified() or self._figure not in self._filters.figures:
            return
        field.setModified(False)
        try:
            self._filters.set_bound(self._figure, is_minimum, typed_bound(self._figure, is_minimum, field.text()))
            self.refused.emit("")
        except InputError as error:
            self.refused.emit(str(error))
            self.fill()

    def _drag(self, is_minimum: bool, line: pg.InfiniteLine) -> None:
        is_at_end = line.value() <= self._ends[0] if is_minimum else line.value() >= self._ends[1]
        bound = Bound(self._figure, is_minimum, round(line.value(), self._digits), admits_equal=True)
        self._filters.set_bound(self._figure, is_minimum, None if is_at_end else bound)
