"""The review page's fields for what each channel is."""

from collections.abc import Callable
from textwrap import shorten

from PySide6.QtWidgets import QComboBox, QGridLayout, QWidget

from brachyplan.gui.style import widgets
from brachyplan.model.implant.applicator.channel_names import channel_names
from brachyplan.model.implant.implant import Implant
from brachyplan.model.implant.parts import Part

_ACROSS = 3
_MOST_CHARACTERS = 24


class PartsForm(QWidget):
    """A field for each channel, by its number. `on_pick` gets that number and the part."""

    def __init__(self, implant: Implant, on_pick: Callable[[int, str], None]) -> None:
        super().__init__()
        self.fields: dict[int, QComboBox] = {}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(3)
        for index, (catheter, name) in enumerate(zip(implant.catheters, channel_names(implant), strict=True)):
            number = catheter.number
            title = f"Channel {number}" if name == str(number) else f"{number}: {name}"
            field = self.fields[number] = widgets.named(QComboBox(), title)
            field.addItems(list(Part))
            field.setCurrentText(catheter.part)
            field.setToolTip(widgets.plain_tip(f"Channel {number}. Name in the RT Plan: {catheter.name or 'none'}"))
            field.currentTextChanged.connect(lambda part, number=number: on_pick(number, part))
            mark = "✓ Chosen" if catheter.is_part_chosen else ""
            row, place = divmod(index, _ACROSS)
            cells = widgets.label(shorten(title, _MOST_CHARACTERS, placeholder="…")), field, widgets.label(mark, "good")
            for column, widget in enumerate(cells, start=3 * place):
                grid.addWidget(widget, row, column)
            grid.setColumnStretch(3 * place + 2, 1)
