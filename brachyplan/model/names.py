"""Names: as people type them, as they are counted, and of files that are still being written."""

import re
import unicodedata

UNFINISHED = ".brachyplan-{}.part"
_LABEL_LETTERS = 16


def plain(name: str) -> str:
    """`name` without letter case, accents, spaces or punctuation."""
    return "".join(char for char in unicodedata.normalize("NFKD", name.casefold()) if char.isalnum())


def counted(count: int, noun: str) -> str:
    """A number with its noun, as in "1 needle" or "2 needles"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def capitalised(text: str) -> str:
    """`text` with a capital first letter. The others stay, as they may be a name's."""
    return text[:1].upper() + text[1:]


def role_words(role: str) -> str:
    """A role's name within a sentence: "bladder", "point A left", or in capitals if it has a low line, as CTV_HR."""
    words = (word.upper() if len(word) == 1 else word for word in role.split(" "))
    return role.upper() if "_" in role else " ".join(words)


def role_title(role: str) -> str:
    """A role's name as a title, or at the start of a sentence."""
    return capitalised(role_words(role))


def is_unfinished(file_name: str) -> bool:
    """Whether it is the name that a file has while it is being written."""
    before, after = UNFINISHED.split("{}")
    return file_name.startswith(before) and file_name.endswith(after)


def short_label(label: str) -> str:
    """A plan's label in the 16 letters of an RT Plan Label. What tells an edit from its plan is kept."""
    if len(label) <= _LABEL_LETTERS:
        return label
    head, *changes = re.split(r", (?=edited|alternative)", label)
    tail = "".join(f" {change}" for change in changes).replace("alternative", "alt").replace("edited", "ed")
    tail = tail[-_LABEL_LETTERS // 2 - 2 :]
    return head[: _LABEL_LETTERS - len(tail)].rstrip() + tail
