"""What the table of dwell times shows: the selected plan's times, a channel to a row."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QColor

from brachyplan.gui.style import theme, widgets
from brachyplan.model.implant.constraints import Constraints
from brachyplan.model.implant.implant import Plan
from brachyplan.report.text.dwell_table import TOTAL, channel_rows, position_title, time_text
from brachyplan.workflow.plans.typed_times.block import Cell

Index = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
# Looked up once: a repaint asks for seven roles of every cell.
_TEXTS, _ALIGNMENT, _INK, _GROUND = (
    (_Role.DisplayRole.value, _Role.EditRole.value),
    _Role.TextAlignmentRole.value,
    _Role.ForegroundRole.value,
    _Role.BackgroundRole.value,
)
_TIPS = _Role.ToolTipRole.value, _Role.AccessibleDescriptionRole.value
_ANSWERED = {*_TEXTS, _ALIGNMENT, _INK, _GROUND, *_TIPS}
_FIXED = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_TYPABLE = _FIXED | Qt.ItemFlag.ItemIsEditable


class DwellCells(QAbstractTableModel):
    """A column for each position from the tip, and a last one of totals. What is typed is only passed on."""

    typed = Signal(int, int, str)  # a row, a column and the text

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.plan: Plan | None = None
        self.channels: list[tuple[str, list[int]]] = []
        self._positions = 0
        self._off: set[int] = set()
        self._locked_s: dict[int, float] = {}

    def show(self, plan: Plan | None, constraints: Constraints) -> None:
        """Take another plan. The selection stays, unless the channels are others."""
        is_same = plan and self.plan and plan.implant is self.plan.implant
        channels = self.channels if is_same else channel_rows(plan.implant) if plan else []
        held = set(constraints.off), dict(constraints.locked_s)
        if plan is self.plan and held == (self._off, self._locked_s):
            return  # news of a change would overwrite what is being typed
        self._off, self._locked_s = held
        if channels == self.channels:
            self.plan = plan
            self.dataChanged.emit(self.index(0, 0), self.index(len(channels) - 1, self._positions))
            return
        self.beginResetModel()
        self.plan, self.channels = plan, channels
        self._positions = max((len(dwells) for _, dwells in channels), default=0)
        self.endResetModel()

    def dwell_in(self, index: Index) -> int | None:
        """The position that a cell is of, if any."""
        dwells = self.channels[index.row()][1] if index.isValid() else []
        return dwells[index.column()] if 0 <= index.column() < len(dwells) else None

    def cell_of(self, dwell: int) -> Cell:
        return next((row, dwells.index(dwell)) for row, (_, dwells) in enumerate(self.channels) if dwell in dwells)

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.channels)

    def columnCount(self, parent: Index | None = None) -> int:
        return self._positions + bool(self.channels)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Vertical:
            return self.channels[section][0] if role in _TEXTS and section < len(self.channels) else None
        if role in _TEXTS:
            return position_title(section) if section < self._positions else TOTAL
        return _RIGHT if role == _ALIGNMENT else None

    def flags(self, index: Index) -> Qt.ItemFlag:
        return _FIXED if self.dwell_in(index) is None else _TYPABLE

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        if role not in _ANSWERED or self.plan is None:
            return None
        if role == _ALIGNMENT:
            return _RIGHT
        times_s = self.plan.dwell_times_s
        if (dwell := self.dwell_in(index)) is None:
            is_total = role in _TEXTS and index.column() == self._positions
            return time_text(times_s[self.channels[index.row()][1]].sum()) if is_total else None
        if role in _TEXTS:
            return time_text(times_s[dwell])
        if role == _INK:
            colour = theme.BAD if dwell in self._off else theme.GOLD if dwell in self._locked_s else None
            return QColor(colour or (theme.TEXT if times_s[dwell] else theme.MUTED))
        if role == _GROUND:
            return QColor(theme.RAISED) if dwell in self._off or dwell in self._locked_s else None
        return widgets.plain_tip(self._about(self.plan, dwell)) if role == _TIPS[0] else self._about(self.plan, dwell)

    def setData(self, index: Index, value: Any, role: int = _Role.EditRole) -> bool:
        if is_typed := role == _Role.EditRole and str(value).strip() not in ("", self.data(index)):
            self.typed.emit(index.row(), index.column(), str(value))
        return is_typed

    def _about(self, plan: Plan, dwell: int) -> str:
        held = f" Locked at {self._locked_s[dwell]:.1f} s." if dwell in self._locked_s else ""
        return f"Relative position {plan.implant.locate(dwell)[1]:g} mm.{' Switched off.' * (dwell in self._off)}{held}"
