"""The choice between the light and the dark theme."""

from functools import partial

from PySide6.QtCore import QSettings, Qt
from PySide6.QtGui import QActionGroup, QGuiApplication
from PySide6.QtWidgets import QMenu, QWidget

from brachyplan.gui.style import dark, light, theme

_CHOICES = {"system": "As the &system", "light": "&Light", "dark": "&Dark"}


class ThemeMenu(QMenu):
    """Applies the remembered choice at once, and follows the system for as long as that is the choice."""

    def __init__(self, window: QWidget, settings: QSettings) -> None:
        super().__init__("&Theme", window)
        self._settings = settings
        remembered = str(settings.value("theme"))
        self._choice = remembered if remembered in _CHOICES else "system"
        group = QActionGroup(self)
        for choice, text in _CHOICES.items():
            action = group.addAction(self.addAction(text, partial(self._choose, choice)))
            action.setCheckable(True)
            action.setChecked(choice == self._choice)
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._follow)
        self._follow(QGuiApplication.styleHints().colorScheme())

    def _choose(self, choice: str) -> None:
        self._choice = choice
        self._settings.setValue("theme", choice)
        self._follow(QGuiApplication.styleHints().colorScheme())

    def _follow(self, system: Qt.ColorScheme) -> None:
        """A system that states no preference gets the dark theme, which suits the images."""
        is_light = system == Qt.ColorScheme.Light if self._choice == "system" else self._choice == "light"
        theme.use(light if is_light else dark)
