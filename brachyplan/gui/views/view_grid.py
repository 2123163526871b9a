"""The three slices and the 3D view, two by two, each with its own small controls."""

from collections.abc import Callable, Iterable
from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QComboBox, QGridLayout, QHBoxLayout, QWidget

from brachyplan.gui.controllers.slice_tools import SliceTools
from brachyplan.gui.jobs.worker import Worker
from brachyplan.gui.session import Session
from brachyplan.gui.style import widgets
from brachyplan.gui.views.scene.scene_view import VIEWPOINTS, SceneView
from brachyplan.gui.views.slices.pair import PlanPair
from brachyplan.gui.views.slices.slice import USUAL, Slice
from brachyplan.gui.views.slices.slice_view import SliceView


class ViewGrid(QWidget):
    """The four image views. A double click enlarges one, and another brings the others back.

    Two plans side by side take the place of all four.
    """

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.worker = Worker(self)
        self.tools = SliceTools(session, self)
        slices = [Slice(session, self.worker, self.tools, index) for index in range(len(USUAL))]
        self.slices = [SliceView(session, self.tools, one) for one in slices]
        self.pair = PlanPair(session, self.tools, slices, _choice([], "The slice of both plans", lambda _: None))
        self.all_slices = [*self.slices, *self.pair.views]
        self.scene = SceneView(session)
        self._views: list[QWidget] = [*self.slices, self.scene]
        self.series_choices = [_choice([], "The image series in this view", one.show_series) for one in slices]
        self.isodose_choice = _choice(
            [], "The isodose surface", lambda index: self.scene.show_isodose(self.isodose_choice.itemData(index))
        )
        session.anatomy_changed.connect(self._list_isodoses)
        self.viewpoint_choice = _choice(
            VIEWPOINTS,
            "From where the patient is seen. Drag to turn, Shift-drag to pan, and use the wheel to zoom.",
            lambda index: self.scene.look_from([*VIEWPOINTS][index]),
        )

        self._four, self._hint = QWidget(), widgets.label(kind="warning", wrap=True)
        widgets.column(self, self._hint, (self._four, 1), (self.pair, 1), spacing=2)
        layout = QGridLayout(self._four)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        controls = [*([choice] for choice in self.series_choices), [self.isodose_choice, self.viewpoint_choice]]
        for index, (view, choices) in enumerate(zip(self._views, controls, strict=True)):
            layout.addWidget(view, *divmod(index, 2))
            _put_in_corner(view, choices)
        _put_in_corner(self.pair.views[1], [self.pair.choice])
        for slice_view, usual in zip(self.slices, USUAL, strict=True):
            slice_view.setAccessibleName(f"{usual.name} view")
            slice_view.enlarged.connect(partial(self._enlarge, slice_view))
        for part in (self._hint, self.pair):
            part.hide()
        for changed in (session.display_changed, session.reference_changed, session.opened):
            changed.connect(self._arrange)
        self.tools.changed.connect(self._show_tool)
        session.opened.connect(self._list_series)

    @property
    def is_settled(self) -> bool:
        """Whether every view shows what is selected."""
        return not self.worker.is_busy() and self.scene.is_settled

    def shut_down(self) -> None:
        self.worker.shut_down()
        self.scene.shut_down()

    def reset(self) -> None:
        for view in self.slices:
            view.slice.fit()
        self.viewpoint_choice.setCurrentIndex(0)
        self.scene.look_from(self.viewpoint_choice.currentText())
        self._session.set_display(grey_windows={})

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._enlarge(self.childAt(event.position().toPoint()))

    def _enlarge(self, chosen: QWidget | None) -> None:
        is_enlarged = any(view.isHidden() for view in self._views)
        for view in self._views if chosen in self._views else ():
            view.setVisible(is_enlarged or view is chosen)

    def _arrange(self) -> None:
        is_paired = self._session.display.side_by_side and self._session.reference is not None
        self._four.setVisible(not is_paired)
        self.pair.setVisible(is_paired)

    def _show_tool(self) -> None:
        """Say how the tool is worked, and hand the keys to a slice."""
        if (hint := self.tools.hint) == self._hint.text():
            return
        self._hint.setText(hint)
        self._hint.setVisible(bool(hint))
        shown = [view for view in self.all_slices if view.isVisible()]
        if hint and shown and not any(view.hasFocus() for view in shown):
            shown[0].setFocus(Qt.FocusReason.TabFocusReason)

    def _list_isodoses(self) -> None:
        if case := self._session.case:
            choice, levels, shown = self.isodose_choice, self._session.display.levels, self.scene.isodose
            levels_pct = [0, *levels.colours_by_pct(case.aim_gy)]
            names = ["No isodose", *(f"{dose:g} {levels.unit} isodose" for dose, _ in levels.levels)]
            choice.clear()
            for name, level_pct in zip(names, levels_pct, strict=True):
                choice.addItem(name, level_pct)
            choice.setCurrentIndex(levels_pct.index(shown[0] if shown else 0))

    def _list_series(self) -> None:
        images = self._session.case.records.images if self._session.case else ()
        self.viewpoint_choice.setCurrentIndex(0)
        for view, choice in zip(self.slices, self.series_choices, strict=True):
            with QSignalBlocker(choice):
                choice.clear()
                for index, image in enumerate(images):
                    choice.addItem(self.fontMetrics().elidedText(image.label, Qt.TextElideMode.ElideMiddle, 84))
                    choice.setItemData(index, widgets.plain_tip(image.label), Qt.ItemDataRole.ToolTipRole)
                choice.setCurrentIndex(view.slice.series)
            choice.setVisible(len(images) > 1)


def _put_in_corner(view: QWidget, choices: Iterable[QComboBox]) -> None:
    corner = QHBoxLayout(view)
    corner.setContentsMargins(2, 2, 2, 2)
    corner.setSpacing(2)
    corner.addStretch()
    for choice in choices:
        corner.addWidget(choice, alignment=Qt.AlignmentFlag.AlignTop)


def _choice(entries: Iterable[str], tip: str, on_choice: Callable[[int], None]) -> QComboBox:
    choice = QComboBox()
    choice.addItems(list(entries))
    choice.setToolTip(tip)
    choice.setAccessibleName(tip.partition(".")[0])
    choice.setMaximumWidth(118)
    choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
    choice.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    choice.setCursor(Qt.CursorShape.ArrowCursor)
    choice.activated.connect(on_choice)
    return choice
