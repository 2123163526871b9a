"""Editing the isodose levels and their colours."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSignalBlocker
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QColorDialog, QComboBox, QGridLayout, QLineEdit, QWidget

from brachyplan.gui.style import widgets
from brachyplan.model.errors import InputError
from brachyplan.report.colours.isodoses import (
    DEFAULT_ISODOSES,
    GY,
    MOST_LEVELS,
    PERCENT,
    Isodoses,
    read_dose,
    read_isodoses,
)
from brachyplan.report.colours.srgb import rgb
from brachyplan.report.text.aim import aim_gy_text

_UNITS = {PERCENT: "Percent of the aim", GY: "Gy in one fraction"}
_FURTHER_COLOURS = ("#ffffff", "#fff04d", "#8fd8ff")  # offered in the empty rows


class IsodoseDialog(widgets.Dialog):
    """A row for each level. Nothing changes until all rows are good and Apply is pressed."""

    def __init__(self, parent: QWidget, isodoses: Isodoses, aim_gy: float, apply: Callable[[Isodoses], None]) -> None:
        super().__init__(parent, "Isodose levels", "Apply", self._confirm, "They are kept for the next start")
        self._aim_gy, self._apply = aim_gy, apply
        self.unit = QComboBox()
        self.unit.setAccessibleName("Unit of the levels")
        for unit, words in _UNITS.items():
            self.unit.addItem(words, unit)
        self.unit.currentIndexChanged.connect(self._convert)
        grid = QGridLayout()
        for column, title in ((1, "DOSE"), (3, "COLOUR")):
            grid.addWidget(widgets.label(title, "heading"), 0, column)
        self.doses: list[QLineEdit] = []
        self.colours: list[QLineEdit] = []
        for row in range(1, MOST_LEVELS + 1):
            self._add_row(grid, row)
        self.problem = widgets.label(kind="bad", wrap=True)
        self.defaults = widgets.button("Defaults", "Fill in the usual levels", lambda: self._fill(DEFAULT_ISODOSES))
        note = f"The aim is {aim_gy_text(aim_gy)}. Empty a dose to drop its line. Structures keep clear of the colours."
        parts = self.unit, grid, widgets.label(note, "muted", wrap=True), self.problem
        self.lay_out(*parts, buttons=[self.defaults, None, self.cancel, self.confirm])
        self._fill(isodoses)

    def _add_row(self, grid: QGridLayout, row: int) -> None:
        dose, other, colour = QLineEdit(), widgets.label(kind="muted"), QLineEdit()
        dose.setAccessibleName(f"Dose of level {row}")
        colour.setAccessibleName(f"Colour of level {row}")
        pick = widgets.button("Pick…", "Choose the colour", partial(self._pick, colour))
        pick.setAccessibleName(f"Pick the colour of level {row}")
        other.setMinimumWidth(64)
        dose.textChanged.connect(lambda typed: other.setText(self._in_other_unit(typed)))
        colour.textChanged.connect(lambda typed: pick.setIcon(widgets.swatch(rgb(QColor(typed.strip()).name()))))
        for column, part in enumerate((widgets.label(str(row), "muted"), dose, other, colour, pick)):
            grid.addWidget(part, row, column)
        self.doses.append(dose)
        self.colours.append(colour)

    def _fill(self, isodoses: Isodoses) -> None:
        with QSignalBlocker(self.unit):
            self.unit.setCurrentIndex(self.unit.findData(isodoses.unit))
        rows = [(f"{dose:g}", colour) for dose, colour in isodoses.levels]
        offered = (*DEFAULT_ISODOSES.colours, *_FURTHER_COLOURS)
        rows += [("", colour) for colour in offered if colour not in isodoses.colours]
        for dose, colour, (dose_text, colour_text) in zip(self.doses, self.colours, rows, strict=False):
            dose.clear()
            dose.setText(dose_text)
            colour.setText(colour_text)
        self.problem.clear()

    def _in_other_unit(self, typed: str) -> str:
        if (dose := read_dose(typed, unit := self.unit.currentData())) is None:
            return ""
        return f"= {100 * dose / self._aim_gy:.4g} %" if unit == GY else f"= {dose * self._aim_gy / 100:.4g} Gy"

    def _convert(self) -> None:
        """Write the same doses in the unit that has just been chosen."""
        before, factor = (PERCENT, self._aim_gy / 100) if self.unit.currentData() == GY else (GY, 100 / self._aim_gy)
        for field in self.doses:
            if (dose := read_dose(field.text(), before)) is not None:
                field.clear()
                field.setText(f"{dose * factor:.4g}")

    def _pick(self, field: QLineEdit) -> None:
        picker = QColorDialog(QColor(field.text()), self)
        picker.colorSelected.connect(lambda colour: field.setText(colour.name()))
        picker.finished.connect(picker.deleteLater)
        picker.open()

    def _confirm(self) -> None:
        rows = [(dose.text(), colour.text()) for dose, colour in zip(self.doses, self.colours, strict=True)]
        try:
            isodoses = read_isodoses(rows, self.unit.currentData())
        except InputError as error:
            self.problem.setText(str(error))
            return
        self._apply(isodoses)
        self.accept()
