"""What the Help menu opens: the manual, a short guide to the mouse, and the About box."""

from functools import cached_property
from importlib.metadata import version

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from brachyplan.gui.dialogs import prompts
from brachyplan.gui.dialogs.manual import Manual, shipped_text
from brachyplan.model.case import NOT_A_MEDICAL_DEVICE
from brachyplan.workflow.values import Device

NOTICES = "NOTICES.txt"  # only a bundle has it, since only a bundle carries other people's code
MOUSE_HELP = "Click: crosshair · Wheel: slices · Ctrl+wheel: zoom · Middle or Shift drag: pan · Right drag: contrast"
_SLICES = MOUSE_HELP.replace(" · ", "\n  ")
_GUIDE = (
    "Curve\n  Click or drag; ← and → step; 1 to 5, M and L jump. Ctrl+F filters.\n"
    "  Under Plans, F2 renames and Delete deletes.\n\n"
    f"Slices\n  {_SLICES}\n  ↑ and ↓ also scroll. A double click enlarges a view.\n"
    "  Shift+arrows move the crosshair; + and − zoom. A right click opens a menu.\n"
    "  N: along a needle; X: along the patient's axes; U: ruler; P: dose point.\n\n"
    "3D\n  Drag: turn\n  Shift drag: pan\n  Wheel: zoom\n\n"
    "Fine-tune (T)\n  Drag a dwell time, with Shift its whole needle, or an isodose line in a slice.\n"
    "  Right-click a dwell time to switch it off or lock it for the next run.\n\n"
    "Tables\n  Ctrl+D shows the dwell times to type or paste into. Ctrl+C copies any table.\n"
    "  Ctrl+H reads the DVH with ← and →.\n\n"
    "Needles\n  Click a hole to add or remove a needle, and right-click to forbid it.\n"
    "  With the keys: Tab to the template; arrows, Space, F and Delete.\n\n"
    "Limits\n  Drag a criterion's aim sideways, or double-click it to type.\n"
    "  In the table, F2 types, and + and − step.\n\n"
    "Click a criterion to go to where it is decided, or a dwell time's bar to go to that position."
)


class HelpMenu(QObject):
    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window, self._device = window, "still being looked for"

    @cached_property
    def manual(self) -> Manual:
        return Manual(self._window)

    def note_device(self, device: Device) -> None:
        self._device = str(device)

    def open_manual(self) -> None:
        self.manual.turn_to("README.md", "manual")

    def show_guide(self) -> None:
        prompts.tell(self._window, _GUIDE)

    def show_about(self) -> None:
        text = (
            f"BrachyPlan {version('brachyplan')}\n\n{NOT_A_MEDICAL_DEVICE}\n\nDevice: {self._device}.\n\n"
            "Licensed under the Apache License 2.0. It uses Qt and PySide6 under the LGPL 3.0."
        )
        pages = {"Licence": lambda: self.manual.turn_to("LICENSE")}
        if shipped_text(NOTICES).is_file():
            pages["Libraries"] = lambda: prompts.reveal(shipped_text(NOTICES))
        prompts.about(self._window, text, pages)
