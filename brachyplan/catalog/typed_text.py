"""Text and TOML as people type them, and as their editors save them."""

import codecs
import json
import re
import tomllib
from functools import lru_cache
from pathlib import Path
from typing import Any

from brachyplan.model import limits
from brachyplan.model.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TYPOGRAPHY = str.maketrans("“”„\u2018\u2019\u00a0\u202f", '"""\'\'  ')
_STRING_OR_COMMENT = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)""")
_MENDS = (
    (re.compile(r"(=[ \t]*[-+]?[0-9]+),(?![0-9]{3}\b)([0-9]+[ \t]*)$", re.MULTILINE), r"\1.\2"),  # 1,000 is in doubt
    (re.compile(r"(?<==)[ \t]*(true|false)\b", re.IGNORECASE), lambda match: match[0].lower()),
    (re.compile(r"^[ \t]*;(?=\s*$)"), ","),  # between two strings
)


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows' Western code page."""
    try:
        with path.open("rb") as stream:
            data = stream.read(limits.TEXT_MB.most * 10**6 + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    limits.TEXT_MB.check(len(data) / 10**6, path.name)
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return text.replace("\ufeff", "").rstrip("\x1a\0").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path) -> Any:
    """The tables of a TOML file, with their keys in lower case.

    Valid TOML means what the standard says. Only if the text is invalid are common typing slips mended.
    """
    text = read_text(path)
    try:
        return _lowered(_parsed(text), path)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not valid TOML: {error}. Correct that line.") from error


@lru_cache(maxsize=32)
def _parsed(text: str) -> Any:
    """The parsed text. It is cached, since every choice in a review reads the sources' long tables again."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return tomllib.loads(_mended(text))


def _mended(text: str) -> str:
    """The text without a title above the first key, curly quotes, decimal commas, semicolons in lists, or True."""
    lines = text.translate(_TYPOGRAPHY).split("\n")
    first = next((number for number, line in enumerate(lines) if re.match(r"\s*(\[|[\w.-]+\s*=)", line)), 0)
    # A title names no limit, so none can be lost with it.
    lines[:first] = [line if re.search("[<>≤≥]", line) else "" for line in lines[:first]]
    parts = _STRING_OR_COMMENT.split("\n".join(lines))
    for pattern, mended in _MENDS:
        parts[::2] = [pattern.sub(mended, part) for part in parts[::2]]
    return "".join(parts)


def _lowered(node: Any, path: Path) -> Any:
    """The node with its keys in lower case. [Roles.a] and [roles.b] become one table, but no key may come twice."""
    if not isinstance(node, dict):
        return node
    lowered: dict[str, Any] = {}
    for typed_key, typed_value in node.items():
        key, value = typed_key.strip().casefold(), _lowered(typed_value, path)
        if key not in lowered:
            lowered[key] = value
        elif isinstance(value, dict) and isinstance(lowered[key], dict) and value.keys().isdisjoint(lowered[key]):
            lowered[key] |= value
        else:
            raise InputError(f"{path.name} has '{key}' twice, in names that differ only in letter case. Merge them.")
    return lowered


def toml_lines(table: str, values: dict[str, Any], name: str = "") -> list[str]:
    """The lines of the table [table."name"] or [table]. Without a `table`, they are for the top of a file."""
    heading = f"[{table}.{_spelt(name)}]" if name else f"[{table}]"
    lines = [f"{key} = {_spelt(value)}" for key, value in values.items()]
    return ["", heading, *lines] if table else lines


def _spelt(value: object) -> str:
    """A value as TOML. JSON's strings, numbers and lists are TOML's too, except that TOML forbids DEL."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "")
