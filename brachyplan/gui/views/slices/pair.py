"""Two plans side by side on one slice, and their difference beside them."""

from collections.abc import Sequence

from PySide6.QtWidgets import QComboBox, QWidget

from brachyplan.gui.controllers.slice_tools import SliceTools
from brachyplan.gui.session import Session
from brachyplan.gui.style import widgets
from brachyplan.gui.views.slices.picture import Shown
from brachyplan.gui.views.slices.slice import USUAL, Slice
from brachyplan.gui.views.slices.slice_view import SliceView

_ALONG = "Across", "Along", "Along, turned"


class PlanPair(QWidget):
    """The selected plan, the other one and their difference. They share a slice, and so its zoom and pan."""

    def __init__(self, session: Session, tools: SliceTools, slices: Sequence[Slice], choice: QComboBox) -> None:
        """`choice` is an empty list, with which the slice is chosen."""
        super().__init__()
        self._session, self._tools, self._slices, self.choice = session, tools, slices, choice
        names = {Shown.SELECTED: "The selected plan", Shown.OTHER: "The other plan", Shown.DIFFERENCE: "The difference"}
        self.views = [SliceView(session, tools, slices[0], shown) for shown in names]
        layout = widgets.row()
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        for view, name in zip(self.views, names.values(), strict=True):
            view.setAccessibleName(f"{name}, on a slice")
            layout.addWidget(view, 1)
        self.setLayout(layout)
        choice.addItems([usual.name for usual in USUAL])
        choice.currentIndexChanged.connect(self._show_slice)
        for changed in (tools.aligned, tools.turned):
            changed.connect(self._name_slices)
        session.display_changed.connect(lambda: self.views[2].setVisible(session.display.difference))

    def _show_slice(self, index: int) -> None:
        for view in self.views:
            view.show_slice(self._slices[index])

    def _name_slices(self) -> None:
        for index, usual in enumerate(USUAL):
            self.choice.setItemText(index, _ALONG[index] if self._tools.channel else usual.name)
