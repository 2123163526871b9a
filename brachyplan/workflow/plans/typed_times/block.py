"""Which cell of the table of dwell times each cell of a pasted text is for."""

import csv
import re
from collections.abc import Collection, Sequence
from enum import Enum
from io import StringIO

from brachyplan.model.errors import InputError
from brachyplan.model.implant.applicator.channel_names import channel_called, channel_word
from brachyplan.model.implant.implant import Implant
from brachyplan.model.names import plain
from brachyplan.report.text.dwell_table import TOTAL, channel_rows, corner_title

Cell = tuple[int, int]  # a row and a column of the table
_POSITION = re.compile(r"pos(?:ition)?\.? ?([1-9][0-9]{0,3})", re.IGNORECASE)
_CHANNEL = re.compile(r"(?:channel|catheter|needle) ?([0-9]{1,9})", re.IGNORECASE)
_CORNER = re.compile(r"Times in (.+) at ([0-9]+) U(?: for positions (\w+))?")
_LEAST_COUNTED = 3  # so many numbers that count up look like titles


class Answer(Enum):
    """What the user can say to a `Doubt`. The value is its button's text."""

    KEEP_EMPTY = "Keep their times"
    ZERO_EMPTY = "Set them to 0"
    ALONG = "Along this one"
    DOWN = "One for each"
    ARE_TIMES = "They are times"
    SAME_SECONDS = "Paste the seconds as they are"
    SAME_CELLS = "Paste them cell by cell"
    CHANGE_OTHERS = "Change those too"


class Doubt(InputError):
    """An entry that can be read in several ways, which give different doses. One of `answers` settles it."""

    def __init__(self, question: str, *answers: Answer) -> None:
        super().__init__(question)
        self.answers = answers


def placed_cells(
    implant: Implant, text: str, selected: Collection[Cell], answers: Collection[Answer] = ()
) -> dict[Cell, str]:
    """The texts of a pasted block, by the cells that they are for. Raises `Doubt` or `InputError`.

    Titles say where the times belong. Without them the block starts at the first `selected` cell, and a single time
    fills them all.
    """
    lines, channels = _lines(text), channel_rows(implant)
    titles = [title for title, _ in channels]
    top, left = min(row for row, _ in selected), min(column for _, column in selected)
    if len(lines) == len(lines[0]) == 1:
        positions = [(row, column) for row, column in selected if column < len(channels[row][1])]
        return dict.fromkeys(positions or [(top, left)], lines[0][0])
    if any(_POSITION.fullmatch(line[0]) for line in lines[1:]):  # positions run down, as on paper
        lines = [list(line) for line in zip(*lines, strict=True)]
    header = lines.pop(0) if any(map(_POSITION.fullmatch, lines[0])) else None
    has_names = not _POSITION.fullmatch(header[0]) if header else _is_name(implant, lines[0][0])
    # An empty row that stands for a channel is kept, so that its empty cells are asked about.
    lines = [line for row, line in enumerate(lines, top) if any(line) or not (has_names or row >= len(titles))]
    if has_names:
        lines = [line for line in lines if plain(line[0]) != plain(TOTAL)]
    if not lines:
        raise InputError("The clipboard holds titles, but no times. Copy the times with them.")
    if header:
        _check_corner(implant, header[0], answers)
    if not (header or has_names):
        _check_for_numbered_titles(lines, answers)
        if len(lines[0]) == 1 and _runs_along(implant, len(lines), (top, left), answers):
            lines = [[line[0] for line in lines]]
    rows = [_row(implant, line[0]) for line in lines] if has_names else list(range(top, top + len(lines)))
    if has_names:
        lines, header, left = [line[1:] for line in lines], header and header[1:], 0
    columns = _columns(header, lines) if header else list(range(left, left + len(lines[0])))
    if twice := [titles[row] for row in rows if rows.count(row) > 1]:
        raise InputError(f"{twice[0]} is in the pasted table twice. Keep one of its rows.")
    if max(rows) >= len(titles):
        raise InputError(
            f"The block has {len(rows)} rows, but from {titles[top]} on there are only {len(titles) - top}. Select the "
            "cell of its first time, or copy it with its titles."
        )
    return {
        (row, column): cell
        for row, line in zip(rows, lines, strict=True)
        for column, cell in zip(columns, line, strict=True)
        if column is not None
    }


def _lines(text: str) -> list[list[str]]:
    """The cells, in lines of equal length. Empty lines at the end are left out."""
    try:
        read = csv.reader(StringIO(text.removeprefix("\ufeff"), newline=""), delimiter="\t")
        lines = [[cell.strip() for cell in line] for line in read]
    except csv.Error:
        lines = []
    while lines and not lines[-1]:
        lines.pop()
    if not any(map(any, lines)):
        raise InputError("The clipboard holds no times. Copy them in the spreadsheet first.")
    width = max(map(len, lines))
    return [line + [""] * (width - len(line)) for line in lines]


def _check_corner(implant: Implant, corner: str, answers: Collection[Answer]) -> None:
    """Refuse our own table if its seconds would give another dose here."""
    pasted, own = _CORNER.fullmatch(corner), _CORNER.fullmatch(corner_title(implant))
    if pasted and own and pasted[1] != own[1]:
        raise InputError(
            f"The pasted times are in {pasted[1]}, and this plan's in {own[1]}. Convert them, and paste them without "
            "that title."
        )
    if pasted and own and pasted[3] not in (None, own[3]) and Answer.SAME_CELLS not in answers:
        raise Doubt(
            "The pasted table is of a plan whose dwell positions lie elsewhere, so a cell there may not be the same "
            "place as here. The same times can give another dose.",
            Answer.SAME_CELLS,
        )
    if pasted and own and pasted[2] != own[2] and Answer.SAME_SECONDS not in answers:
        question = f"The pasted times are for a source of {pasted[2]} U, and this plan's for {own[2]} U."
        raise Doubt(f"{question} The same seconds give another dose here.", Answer.SAME_SECONDS)


def _check_for_numbered_titles(lines: Sequence[Sequence[str]], answers: Collection[Answer]) -> None:
    """Ask about a leading row or column that counts up, as the numbers of channels and positions do."""
    if Answer.ARE_TIMES in answers or min(len(lines), len(lines[0])) < 2:
        return
    first, second = ([line[column] for line in lines] for column in (0, 1))
    for what, cells in (("first row", lines[0]), ("first column", first), ("second column", second)):
        numbers = [int(cell) for cell in cells if re.fullmatch("[0-9]{1,4}", cell)]
        is_whole = len(numbers) >= max(len(cells) - 1, _LEAST_COUNTED)
        if is_whole and numbers == sorted(set(numbers)):
            raise Doubt(
                f"The block's {what} counts up ({numbers[0]}, {numbers[1]}, {numbers[2]}), as titles do. If they "
                "are titles, copy the times without them.",
                Answer.ARE_TIMES,
            )


def _runs_along(implant: Implant, count: int, start: Cell, answers: Collection[Answer]) -> bool:
    """Whether one column of times is meant for one channel, as lists on paper are."""
    title, dwells = channel_rows(implant)[start[0]]
    if Answer.ALONG in answers or Answer.DOWN in answers or start[1] + count > len(dwells):
        return Answer.ALONG in answers
    question = f"This is one column of {count} times. Do they go along {title}, or one to each {channel_word(implant)}?"
    raise Doubt(question, Answer.ALONG, Answer.DOWN)


def _rows_called(implant: Implant, name: str) -> list[int]:
    """The rows with that title, or else that of the channel with that number or name."""
    channels = channel_rows(implant)
    if rows := [row for row, (title, _) in enumerate(channels) if plain(title) == plain(name)]:
        return rows
    catheter = channel_called(implant, match[1] if (match := _CHANNEL.fullmatch(name)) else name)
    return [row for row, (_, dwells) in enumerate(channels) if implant.locate(dwells[0])[0] is catheter]


def _is_name(implant: Implant, cell: str) -> bool:
    """Whether a cell with no title above it names a channel. A bare number there is a time."""
    return not cell.isdecimal() and bool(_rows_called(implant, cell))


def _row(implant: Implant, name: str) -> int:
    if len(rows := _rows_called(implant, name)) != 1:
        titles = ", ".join(title for title, _ in channel_rows(implant))
        raise InputError(f"'{name[:40]}' does not name one row of this plan. Its rows are: {titles}.")
    return rows[0]


def _columns(header: Sequence[str], lines: Sequence[Sequence[str]]) -> list[int | None]:
    """The column that each title names. It is None for the totals, and for one with neither title nor times."""
    columns: list[int | None] = []
    for title, *cells in zip(header, *lines, strict=True):
        if not (match := _POSITION.fullmatch(title)) and plain(title) != plain(TOTAL) and any([title, *cells]):
            raise InputError(f"The column '{title[:40]}' names no position. Title it like Pos 3, or leave it out.")
        if match and int(match[1]) - 1 in columns:
            raise InputError(f"{title} is in the pasted table twice. Keep one of its columns.")
        columns.append(int(match[1]) - 1 if match else None)
    return columns
