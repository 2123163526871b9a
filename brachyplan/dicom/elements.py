"""Reading values from a dataset, whatever way the planning system spelt them."""

import math
import re
import uuid
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time
from functools import lru_cache
from typing import Any

import numpy as np
from pydicom import Dataset
from pydicom.datadict import dictionary_description
from pydicom.dataelem import RawDataElement
from pydicom.multival import MultiValue

from brachyplan.dicom.plain_items import PlainItem, plain_items, tag_of
from brachyplan.model.arrays import Floats
from brachyplan.model.errors import InputError
from brachyplan.model.limits import FARTHEST_MM

Item = Dataset | PlainItem

_VALID_UID = re.compile(r"(?!2\.999)[12](\.(0|[1-9][0-9]*))+")
_DAY = re.compile(r"([0-9]{4})(?:([0-9]{2})([0-9]{2})|[-./ ]([0-9]{1,2})[-./ ]([0-9]{1,2}))")
_TIME = re.compile(r"([0-9]{2}|[0-9](?=:)):?([0-9]{2})?:?([0-9]{2})?([.,][0-9]*)?")


def _value(dataset: Dataset, keyword: str) -> Any:
    return dataset[tag].value if (tag := tag_of(keyword)) in dataset else None


def text(dataset: Dataset, keyword: str) -> str:
    """The value as text; empty if it is absent."""
    value = _value(dataset, keyword)
    if isinstance(value, MultiValue):
        value = "\\".join(map(str, value))
    spelt = "" if value is None else str(value).strip(" \0")
    with suppress(UnicodeError):  # UTF-8 in a file that does not say so; true Latin-1 is hardly ever valid UTF-8
        return spelt.encode("latin-1").decode()
    return spelt


def valid_uid(stated: str) -> str:
    """The UID if it is one, else a stand-in that is the same wherever that faulty one stands."""
    if not stated or (len(stated) <= 64 and _VALID_UID.fullmatch(stated)):
        return stated
    return f"2.25.{uuid.uuid5(uuid.NAMESPACE_OID, stated).int}"


def uid(dataset: Dataset, keyword: str) -> str:
    """A UID as an export writes it, so that the export and its original still belong together."""
    return valid_uid(text(dataset, keyword))


def day_of(spelt: str) -> date | None:
    """The date that a text spells, or None if there is any doubt, as for 01/02/2024.

    A date that starts with its year leaves no doubt.
    """
    with suppress(ValueError):
        if (match := _DAY.fullmatch(spelt)) and int(match[1]) >= 1850:
            return date(*(int(part) for part in match.groups() if part))
    return None


def time_of(spelt: str) -> time | None:
    """The time of day that a text spells, with or without colons; None if it is no time."""
    with suppress(ValueError):
        if match := _TIME.fullmatch(spelt):
            hour, minute, second = (int(part or 0) for part in match.groups()[:3])
            return time(hour, minute, min(second, 59))
    return None


def moment(dataset: Dataset, prefix: str) -> str:
    """A date and its time in ISO 8601; empty if either is unreadable."""
    day, at = day_of(text(dataset, f"{prefix}Date")), time_of(text(dataset, f"{prefix}Time") or "00")
    return datetime.combine(day, at).isoformat() if day and at else ""


def items(dataset: Dataset, keyword: str) -> list[Dataset]:
    """The items of a sequence; none if it is absent."""
    sequence = list(_value(dataset, keyword) or [])
    if not all(isinstance(item, Dataset) for item in sequence):
        raise InputError(f"its {dictionary_description(keyword)} is no sequence")
    return sequence


def light_items(dataset: Dataset, keyword: str) -> Sequence[Item]:
    """The same as `items`, for a long sequence of which only numbers are read."""
    return plain_items(dataset, keyword) or items(dataset, keyword)


def spelling(item: Item, keyword: str) -> str:
    """A decimal, integer or code string as the file spells it; empty if it is absent."""
    if isinstance(item, dict):
        return _decoded(item.get(keyword))
    if (element := item.get_item(tag_of(keyword))) is None:
        return ""
    if isinstance(element, RawDataElement) and element.VR not in ("FD", "FL", "US", "SS", "UL", "SL"):
        return _decoded(element.value)
    return text(item, keyword)


def _decoded(value: bytes | None) -> str:
    return (value or b"").decode("ascii", errors="replace").strip(" \0")


def floats(item: Item, keyword: str) -> tuple[float, ...]:
    """The values of a decimal or integer string; none if it is absent or empty.

    Parsed from the bytes, which is many times faster for contours and accepts a decimal comma.
    """
    if isinstance(item, dict):
        return _parsed_once(item.get(keyword), keyword)
    return _parsed(spelling(item, keyword), keyword)


@lru_cache(maxsize=1 << 13)  # the control points of an implant's plans differ in their time weights alone
def _parsed_once(value: bytes | None, keyword: str) -> tuple[float, ...]:
    return _parsed(_decoded(value), keyword)


def _parsed(spelt: str, keyword: str) -> tuple[float, ...]:
    if not spelt.strip("\\ "):
        return ()
    try:
        values = tuple(map(float, spelt.replace(",", ".").split("\\")))
    except ValueError:
        values = (math.nan,)
    if not all(map(math.isfinite, values)):
        raise InputError(f"its {dictionary_description(keyword)} is not a finite number")
    return values


def numbers(item: Item, keyword: str) -> Floats:
    """The same as `floats`, as an array."""
    return np.array(floats(item, keyword), dtype=float)


def coordinates_mm(item: Item, keyword: str) -> Floats:
    """The same as `numbers`, for lengths in mm. One that no patient could have is refused."""
    values_mm = floats(item, keyword)
    if values_mm and (max(values_mm) > FARTHEST_MM or min(values_mm) < -FARTHEST_MM):
        raise InputError(f"its {dictionary_description(keyword)} is over {FARTHEST_MM / 1000:g} m")
    return np.array(values_mm, dtype=float)


def number(item: Item, keyword: str) -> float | None:
    """An attribute's first number; None if it is absent or empty."""
    values = floats(item, keyword)
    return values[0] if values else None


def readable_number(dataset: Dataset, keyword: str) -> float | None:
    """An attribute's first number; None also if it is no number. For values that no dose rests on."""
    try:
        return number(dataset, keyword)
    except InputError:
        return None


def integer(item: Item, keyword: str) -> int | None:
    """An attribute's first number, rounded; None if it is absent or empty."""
    value = number(item, keyword)
    if value is not None and abs(value) >= 2**31:
        raise InputError(f"its {dictionary_description(keyword)} is out of range")
    return None if value is None else round(value)


def referenced_uids(dataset: Dataset, keyword: str) -> set[str]:
    """The SOP Instance UIDs that a sequence of references names."""
    return {uid(item, "ReferencedSOPInstanceUID") for item in items(dataset, keyword)} - {""}
