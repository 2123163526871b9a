"""The theme in use: its colours by name, and the application's palette and style sheet.

The names change their values with the theme, so read them as `theme.TEXT` inside a function, never on import.
What a widget already holds is recoloured by value, so no two names may share a colour. Images use `dark` itself.
"""

from types import ModuleType

import pyqtgraph as pg
from PySide6.QtGui import QColor, QFont, QIcon, QPalette
from PySide6.QtWidgets import QApplication

from brachyplan.gui.style import dark
from brachyplan.gui.style.recolouring import Recolouring
from brachyplan.report.text.verdict import Verdict
from brachyplan.workflow.installation import resource_path

GROUND = dark.GROUND
PANEL = dark.PANEL
WINDOW = dark.WINDOW
RAISED = dark.RAISED
SELECTED = dark.SELECTED
LINE = dark.LINE
FAINT = dark.FAINT
TEXT = dark.TEXT
MUTED = dark.MUTED
ACCENT = dark.ACCENT
GOLD = dark.GOLD
CORNER = dark.CORNER
GOOD = dark.GOOD
BAD = dark.BAD
IMPORTED = dark.IMPORTED
POINT = dark.POINT
PROPOSED = dark.PROPOSED
VERDICT_KINDS = {
    Verdict.MET: "good",
    Verdict.MET_WHERE_CHECKED: "warning",
    Verdict.WITHIN_LIMITS: "warning",
    Verdict.NOT_MET: "bad",
}  # of labels
VERDICT_COLOURS = {Verdict.MET: GOOD, Verdict.WITHIN_LIMITS: GOLD, Verdict.NOT_MET: BAD}  # of rows


def apply_theme(application: QApplication) -> None:
    """Give the application its style, font and icon, in the colours that are in use."""
    application.setStyle("Fusion")
    font = QFont(application.font())
    font.setPointSize(9)
    application.setFont(font)
    application.setWindowIcon(QIcon(str(resource_path("icons", "brachyplan.svg"))))
    _colour(application)


def use(colours: ModuleType) -> None:
    """Change to the colours of `dark` or `light`, in all that is open and all that is made from now on."""
    new = {name: colour for name, colour in vars(colours).items() if name.isupper()}
    changes = {globals()[name]: colour for name, colour in new.items() if globals()[name] != colour}
    globals().update(new)
    VERDICT_COLOURS.update({verdict: changes.get(colour, colour) for verdict, colour in VERDICT_COLOURS.items()})
    if changes and isinstance(application := QApplication.instance(), QApplication):
        _colour(application)
        recolouring = Recolouring(changes)
        for widget in application.allWidgets():
            recolouring.apply(widget)


def _colour(application: QApplication) -> None:
    role = QPalette.ColorRole
    palette = QPalette(QColor(RAISED), QColor(WINDOW))
    colours = {role.Base: PANEL, role.AlternateBase: WINDOW, role.Highlight: SELECTED, role.PlaceholderText: MUTED}
    colours |= {role.Link: ACCENT, role.LinkVisited: ACCENT, role.Accent: ACCENT}
    for text_role in (role.WindowText, role.Text, role.ButtonText, role.HighlightedText):
        colours[text_role] = TEXT
    for which, colour in colours.items():
        palette.setColor(which, QColor(colour))
    for text_role in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, text_role, QColor(FAINT))
    application.setPalette(palette)
    application.setStyleSheet(_style_sheet())
    pg.setConfigOptions(background=PANEL, foreground=MUTED, antialias=True)


def _style_sheet() -> str:
    return f"""
QToolTip {{ background: {RAISED}; color: {TEXT}; border: 1px solid {LINE}; padding: 4px; }}
QLabel[kind="heading"] {{ color: {MUTED}; font-weight: bold; font-size: 8pt; }}
QLabel[kind="muted"] {{ color: {MUTED}; }}
QLabel[kind="strong"] {{ font-weight: bold; font-size: 10pt; }}
QLabel[kind="proposed"] {{ font-weight: bold; font-size: 10pt; color: {PROPOSED}; }}
QLabel[kind="title"] {{ font-weight: bold; font-size: 24pt; }}
QLabel[kind="warning"] {{ color: {GOLD}; }}
QLabel[kind="bad"] {{ color: {BAD}; }}
QLabel[kind="alarm"] {{ background: #7a1f1a; color: white; font-weight: bold; padding: 5px; border-radius: 3px; }}
QLabel[kind="good"] {{ color: {GOOD}; }}
QPushButton, QToolButton {{ background: {RAISED}; border: 1px solid {LINE}; border-radius: 4px; padding: 4px 10px; }}
QToolButton {{ padding: 2px 5px; }}
QPushButton:hover, QToolButton:hover, QPushButton:focus {{ border-color: {ACCENT}; }}
QPushButton[kind="primary"] {{ background: #2b6cb0; border-color: #3d84cc; color: white; font-weight: bold; }}
QToolButton:checked {{ background: #2b6cb0; border-color: #3d84cc; color: white; }}
QPushButton:disabled, QToolButton:disabled {{ background: {WINDOW}; border-color: {RAISED}; color: {FAINT}; }}
QAbstractItemView, QPlainTextEdit {{ border: none; }}
QTableCornerButton::section {{ background: {PANEL}; border: none; }}
QHeaderView::section {{ background: {PANEL}; color: {MUTED}; border: none; border-bottom: 1px solid {LINE};
    padding: 1px 3px; }}
QTabWidget::pane {{ border: none; }}
QTabBar::tab {{ padding: 4px 8px; color: {MUTED}; border-bottom: 2px solid transparent; }}
QTabBar::tab:selected {{ color: {TEXT}; border-bottom-color: {ACCENT}; }}
QCheckBox::indicator:unchecked, QListView::indicator:unchecked {{ width: 11px; height: 11px;
    border: 1px solid {MUTED}; border-radius: 2px; }}
QRadioButton::indicator:unchecked {{ width: 11px; height: 11px; border: 1px solid {MUTED}; border-radius: 6px; }}
QProgressBar {{ background: {RAISED}; border: none; border-radius: 3px; max-height: 6px; }}
QProgressBar::chunk {{ background: {ACCENT}; border-radius: 3px; }}
QDialog {{ border: 1px solid {LINE}; }}
QStatusBar::item {{ border: none; }}
"""
