"""The manual in a window of its own, from the pages that ship with the program."""

import re
from pathlib import Path

from markdown_it import MarkdownIt
from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QKeySequence, QShortcut
from PySide6.QtWidgets import QLineEdit, QTextBrowser, QWidget

from brachyplan.gui.style import theme, widgets
from brachyplan.gui.style.screen_fit import fit_to_screen
from brachyplan.workflow.installation import resource_path

_PICTURE_PX = 860


def _style_sheet() -> str:
    return f"""
a {{ color: {theme.ACCENT}; }}
code, pre {{ color: {theme.GOLD}; }}
pre {{ white-space: pre-wrap; margin-left: 16px; }}
table {{ border-collapse: collapse; margin: 6px 0; }}
th, td {{ border: 1px solid {theme.LINE}; padding: 4px 8px; }}
th {{ background: {theme.RAISED}; text-align: left; }}
"""


def shipped_text(name: str) -> Path:
    """A file that stands at the top of the project, such as README.md."""
    return resource_path().parent / name


def anchor(heading: str) -> str:
    """The name under which a link finds a heading, as code hosts make it."""
    return re.sub(r"[^\w -]", "", heading.casefold()).replace(" ", "-")


def page_html(markdown: str) -> str:
    """A page of Markdown as HTML, with an anchor at each heading."""
    html = MarkdownIt("js-default").render(markdown)

    def named(heading: re.Match[str]) -> str:
        return f'{heading[1]}<a name="{anchor(re.sub("<.*?>|&.*?;", "", heading[2]))}"></a>{heading[2]}'

    return re.sub(r"(<h\d>)(.*)(?=</h\d>)", named, html)


class _Pages(QTextBrowser):
    def loadResource(self, kind: int, url: QUrl | str) -> object:
        path = Path(self.source().resolved(QUrl(url)).toLocalFile())
        if not path.is_file():
            return None
        if path.suffix == ".png":
            image, ratio = QImage(str(path)), self.devicePixelRatioF()
            width_px = min(image.width(), round(_PICTURE_PX * ratio))
            image = image.scaledToWidth(width_px, Qt.TransformationMode.SmoothTransformation)
            image.setDevicePixelRatio(max(width_px / _PICTURE_PX, 1))
            return image
        text = path.read_text(encoding="utf-8")
        return page_html(text if path.suffix == ".md" else f"````````\n{text}\n````````")


class Manual(QWidget):
    """A window that shows the pages, with a way back and a search."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("BrachyPlan manual")
        self.resize(_PICTURE_PX + 90, 720)
        self.pages = widgets.named(_Pages(), "Page of the manual")
        self.pages.setOpenLinks(False)
        self.pages.document().setDefaultStyleSheet(_style_sheet())
        self.pages.document().setDocumentMargin(18)
        self.pages.anchorClicked.connect(self._follow)
        self.search = widgets.named(QLineEdit(placeholderText="Find on this page"), "Find on this page")
        self.search.returnPressed.connect(self._find)
        QShortcut(QKeySequence.StandardKey.Find, self, self.search.setFocus)
        back = widgets.button("Back", "The page before", self.pages.backward)
        back.setEnabled(False)
        self.pages.backwardAvailable.connect(back.setEnabled)
        contents = widgets.button("Contents", "The list of pages", lambda: self.turn_to("README.md", "manual"))
        widgets.column(self, widgets.row(back, contents, None, self.search), self.pages, margins=(9, 9, 9, 9))

    def turn_to(self, name: str, section: str = "") -> None:
        """Show the window at a file, given from the top of the project, and perhaps at one of its anchors."""
        url = QUrl.fromLocalFile(shipped_text(name))
        url.setFragment(section)
        fit_to_screen(self)
        self.show()
        self._follow(url)
        self.raise_()
        self.activateWindow()

    def _follow(self, url: QUrl) -> None:
        if (page := self.pages.source().resolved(url)).isLocalFile():
            self.pages.setSource(page, self.pages.document().ResourceType.HtmlResource)

    def _find(self) -> None:
        if not self.pages.find(self.search.text()):
            self.pages.moveCursor(self.pages.textCursor().MoveOperation.Start)
            self.pages.find(self.search.text())
