"""Spelling out the characters that the encoding of a console or a pipe lacks."""

import codecs
import io
import unicodedata

_HANDLER = "brachyplan_spelling"
_OWN_ASCII = "brachyplan_ascii"

_SIGNS = {
    "✓": "OK",
    "✗": "FAIL",
    "△": "MISS",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "±": "+/-",
    "−": "-",
    "–": "--",
    "—": "---",
    "×": "x",
    "÷": "/",
    "²": "^2",
    "³": "^3",
    "µ": "u",
    "°": " deg",
    "ß": "ss",
    "…": "...",
    "·": "|",
    "•": "*",
    "→": "->",
    "▸": ">",
    "“": '"',
    "”": '"',
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "\N{NO-BREAK SPACE}": " ",
}
_ACCENTS = {
    "\N{COMBINING ACUTE ACCENT}": "'",
    "\N{COMBINING GRAVE ACCENT}": "`",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
    "\N{COMBINING TILDE}": "~",
    "\N{COMBINING DIAERESIS}": ":",
    "\N{COMBINING CEDILLA}": ",",
}


def spell_out_on(stream: io.TextIOWrapper) -> None:
    """From now on, `stream` writes a character that its encoding lacks as `ascii_spelling` gives it."""
    is_ascii = codecs.lookup(stream.encoding).name == "ascii"
    stream.reconfigure(encoding=_OWN_ASCII if is_ascii else None, errors=_HANDLER)


def ascii_spelling(character: str) -> str:
    """A character in ASCII: ≥ as >=, β as beta, é as e', another sign by its name, and another letter by its code."""
    if character in _SIGNS:
        return _SIGNS[character]
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and all(accent in _ACCENTS for accent in accents):
        return letter + "".join(_ACCENTS[accent] for accent in accents)
    name = unicodedata.name(character, "")
    match name.split():
        case ["GREEK", "SMALL", "LETTER", word]:
            return word.lower()
        case ["GREEK", "CAPITAL", "LETTER", word]:
            return word.capitalize()
    if name and not character.isalpha():
        return f"[{name.lower()}]"
    return character.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(ascii_spelling, error.object[error.start : error.end])), error.end


def _find_own_ascii(name: str) -> codecs.CodecInfo | None:
    """ASCII under another name. Typer takes a stream named ASCII for a mistake, and writes UTF-8 to it."""
    if name != _OWN_ASCII:
        return None
    codec = codecs.lookup("ascii")
    return codecs.CodecInfo(
        *codec, incrementalencoder=codec.incrementalencoder, incrementaldecoder=codec.incrementaldecoder, name=name
    )


codecs.register_error(_HANDLER, _spell_out)
codecs.register(_find_own_ascii)
