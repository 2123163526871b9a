"""The isodose levels that the user chose, from one start to the next."""

import json

from PySide6.QtCore import QSettings
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from brachyplan.gui.dialogs.isodose_dialog import IsodoseDialog
from brachyplan.gui.session import Session
from brachyplan.model.errors import InputError
from brachyplan.report.colours.isodoses import DEFAULT_ISODOSES, Isodoses, read_isodoses

_KEY = "isodoses"


class IsodoseLevels(QAction):
    """The command that edits the levels. It gives the session the remembered ones."""

    def __init__(self, window: QWidget, session: Session, settings: QSettings) -> None:
        super().__init__("&Isodose levels…", window)
        self._window, self._session, self._settings = window, session, settings
        self.setToolTip("Their doses and colours, in the slices, in 3D and in the report")
        self.setEnabled(False)
        self.triggered.connect(self._edit)
        session.opened.connect(lambda: self.setEnabled(True))
        session.set_isodoses(self._remembered())

    def _remembered(self) -> Isodoses:
        try:
            unit, levels = json.loads(str(self._settings.value(_KEY)))
            return read_isodoses([(str(dose), str(colour)) for dose, colour in levels], unit)
        except (InputError, ValueError, TypeError):  # never set, or damaged
            return DEFAULT_ISODOSES

    def _edit(self) -> None:
        if case := self._session.case:
            IsodoseDialog(self._window, self._session.display.levels, case.aim_gy, self._apply).open()

    def _apply(self, isodoses: Isodoses) -> None:
        self._settings.setValue(_KEY, json.dumps([isodoses.unit, isodoses.levels]))
        self._session.set_isodoses(isodoses)
