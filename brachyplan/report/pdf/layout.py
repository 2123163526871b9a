"""The parts of a PDF. All text goes in as plain text, since names come from DICOM."""

import warnings
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cache
from html import escape
from importlib.metadata import version
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from reportlab.lib import colors
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Image, KeepTogether, PageBreak, Paragraph, SimpleDocTemplate, Table

from brachyplan.model.case import NOT_A_MEDICAL_DEVICE

Part = Any  # one of ReportLab's flowables
GOOD, CAUTION, BAD, MUTED = "#1d7a46", "#a15c00", "#b3261e", "#5f6673"
WIDTH_MM = 176
_FONT, _BOLD = "DejaVuSans", "DejaVuSans-Bold"
_RULE, _STRIPE = colors.HexColor("#b9bfc9"), colors.HexColor("#f2f4f7")


@cache
def _characters() -> frozenset[int]:
    """The code points that the font has: Latin, Greek and Cyrillic. The first call registers it with ReportLab."""
    for name in (_FONT, _BOLD):
        pdfmetrics.registerFont(TTFont(name, Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")))
    return frozenset(pdfmetrics.getFont(_FONT).face.charToGlyph)


def drawable(words: str) -> str:
    """The text on one line, with the number of each character that the font lacks, so that no two names look alike."""
    return "".join(char if ord(char) in _characters() else f"[U+{ord(char):04X}]" for char in " ".join(words.split()))


def text(words: str, size: float = 8.5, is_bold: bool = False, colour: str = "#000000", **style: object) -> Part:
    font = {"fontName": _BOLD if is_bold else _FONT, "fontSize": size, "leading": 1.3 * size}
    return Paragraph(escape(drawable(words)), ParagraphStyle("", textColor=colour, **font, **style))


def title(words: str) -> Part:
    return text(words, 17, is_bold=True, spaceAfter=6)


def heading(words: str) -> Part:
    return text(words, 11, is_bold=True, spaceBefore=11, spaceAfter=4, keepWithNext=True)


def note(words: str, leads: bool = False) -> Part:
    """Small print. One that `leads` stays on the page of the part after it."""
    return text(words, 7.5, colour=MUTED, spaceBefore=3, spaceAfter=3, keepWithNext=leads)


def new_page() -> Part:
    return PageBreak()


def box(lines: Sequence[str], colour: str) -> Part:
    """Lines in a coloured frame, the first in bold."""
    frame = [("BOX", (0, 0), (-1, -1), 1.2, colors.HexColor(colour))]
    rows = [[text(line, is_bold=index == 0, colour=colour)] for index, line in enumerate(lines)]
    return Table(rows, [WIDTH_MM * mm], style=frame, spaceBefore=7)


def table(columns_mm: Mapping[str, float], rows: Sequence[Sequence[str]], has_header: bool = True) -> Part:
    """A table, from the title and width of each column.

    A title that starts with ">" aligns its column to the right. Cells that start with ✓, △ or ✗ are coloured.
    """

    def cell(words: str, column: str, is_bold: bool) -> Part:
        colour = {"✓": GOOD, "△": CAUTION, "✗": BAD}.get(words[:1], "#000000")
        return text(words, 8, is_bold, colour, alignment=TA_RIGHT if column.startswith(">") else TA_LEFT)

    cells = [[cell(words, column, False) for words, column in zip(row, columns_mm, strict=True)] for row in rows]
    everywhere = (0, 0), (-1, -1)
    style: list[tuple[object, ...]] = [(f"{side}PADDING", *everywhere, 1.3) for side in ("TOP", "BOTTOM")]
    style += [(f"{side}PADDING", *everywhere, 3) for side in ("LEFT", "RIGHT")]
    style += [("VALIGN", *everywhere, "TOP"), ("ROWBACKGROUNDS", *everywhere, [None, _STRIPE])]
    if has_header:
        cells.insert(0, [cell(column.removeprefix(">"), column, True) for column in columns_mm])
        style.append(("LINEBELOW", (0, 0), (-1, 0), 0.6, _RULE))
    widths = [width_mm * mm for width_mm in columns_mm.values()]
    return Table(cells, widths, style=style, repeatRows=int(has_header), hAlign="LEFT")


def facts(rows: dict[str, str]) -> Part:
    """A table of names and values, without a header."""
    return table({"What": 34, "Value": WIDTH_MM - 34}, list(rows.items()), has_header=False)


def side_by_side(parts: Sequence[Part], count: int) -> list[Part]:
    """The parts laid out in rows of `count`."""
    style = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("LEFTPADDING", (0, 0), (-1, -1), 0)]
    rows = [list(parts[first : first + count]) for first in range(0, len(parts), count)]
    return [Table([row], [WIDTH_MM / count * mm] * len(row), style=style, hAlign="LEFT") for row in rows]


def new_figure(height_mm: float) -> Figure:
    """A figure as wide as the page. It is drawn larger than it is printed, so that its lettering fits the page's."""
    return Figure(figsize=(WIDTH_MM / 19, height_mm / 19), layout="constrained")


def picture(figure: Figure) -> Part:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the tables spell out what the font lacks
        figure.savefig(png := BytesIO(), format="png", dpi=150)
    width, height = figure.get_size_inches()
    return Image(png, WIDTH_MM * mm, WIDTH_MM * mm * height / width)


def signatures(*duties: str) -> Part:
    """A table with room for a name, a date and a signature for each duty."""
    rows = [[text(words, 8, colour=MUTED) for words in (duty, "Name", "Date", "Signature")] for duty in duties]
    style = [("GRID", (0, 0), (-1, -1), 0.6, _RULE), ("VALIGN", (0, 0), (-1, -1), "TOP")]
    widths = [width_mm * mm for width_mm in (36, 52, 30, 58)]
    return KeepTogether([heading("Signatures"), Table(rows, widths, 13 * mm, style=style)])


def document(kind: str, running_head: str, parts: list[Part]) -> bytes:
    """The PDF of the parts. Each page has the running head, its number, and the number of pages."""
    foot = f"BrachyPlan {version('brachyplan')} · {datetime.now():%Y-%m-%d %H:%M} · {NOT_A_MEDICAL_DEVICE}"

    def decorate(canvas: Any, template: Any) -> None:
        head = text(running_head[:230], 7.5, colour=MUTED)
        head.wrap(WIDTH_MM * mm, 10 * mm)
        head.drawOn(canvas, 17 * mm, A4[1] - 14 * mm)
        canvas.setFont(_FONT, 7.5)
        canvas.setFillColor(MUTED)
        canvas.drawString(17 * mm, 10 * mm, foot)
        canvas.drawRightString(A4[0] - 20 * mm, 10 * mm, f"Page {template.page} of ")
        canvas.doForm("pages")

    class Counting(Canvas):  # type: ignore[misc]
        def save(self) -> None:
            self.beginForm("pages")
            self.setFont(_FONT, 7.5)
            self.setFillColor(MUTED)
            self.drawString(A4[0] - 20 * mm, 10 * mm, str(self.getPageNumber() - 1))
            self.endForm()
            super().save()

    sides = {"leftMargin": 17 * mm - 6, "rightMargin": 17 * mm - 6, "topMargin": 16 * mm, "bottomMargin": 15 * mm}
    template = SimpleDocTemplate(stream := BytesIO(), pagesize=A4, title=kind, author="BrachyPlan", **sides)
    template.build(parts, onFirstPage=decorate, onLaterPages=decorate, canvasmaker=Counting)
    return stream.getvalue()
