"""Long sequences as plain bytes, in Implicit VR Little Endian (DICOM PS3.5, sections 7.1.3 and 7.5).

An RT Plan has two control points for each dwell position. pydicom takes over ten times as long for these, which would
be most of an export. It reads any sequence that is encoded otherwise, and is what the tests compare with.
"""

import struct
from collections.abc import Iterable
from functools import cache, lru_cache

from pydicom import Dataset
from pydicom.datadict import keyword_for_tag
from pydicom.dataelem import RawDataElement
from pydicom.filebase import DicomBytesIO
from pydicom.filewriter import write_data_element
from pydicom.tag import BaseTag, Tag

PlainItem = dict[str, bytes]  # the values by keyword

_HEADER = struct.Struct("<HHI")  # group, element and length
_RAW_HEADER = struct.Struct("<II")  # the same, with group and element as one number
_ITEM = (0xFFFE, 0xE000)


@cache
def tag_of(keyword: str) -> BaseTag:
    return Tag(keyword)


def padded(number: str) -> bytes:
    """The value of a decimal or integer string, which must have an even length."""
    return (number + " " * (len(number) % 2)).encode("ascii")


def encoded_element(keyword: str, value: bytes) -> bytes:
    """An attribute with its header."""
    return _with_header(tag_of(keyword), value)


def encoded_dataset(dataset: Dataset, character_set: str) -> bytes:
    """The attributes of a dataset that was read in this encoding. Those that were never parsed keep their bytes."""
    stream = DicomBytesIO()
    stream.is_implicit_VR = stream.is_little_endian = True
    for tag, element in sorted(dataset.items(), key=lambda pair: int(pair[0])):
        if isinstance(element, RawDataElement) and element.length == len(element.value or b""):
            stream.write(_with_header(tag, element.value or b""))
        else:
            write_data_element(stream, element, dataset.get("SpecificCharacterSet", character_set))
    return stream.getvalue()


def _with_header(tag: int, value: bytes) -> bytes:
    return _HEADER.pack(tag >> 16, tag & 0xFFFF, len(value)) + value


def encoded_items(contents: Iterable[bytes]) -> bytes:
    """The value of a sequence. Each of `contents` is an item's encoded attributes, by rising tag."""
    return b"".join(_HEADER.pack(*_ITEM, len(content)) + content for content in contents)


def put_encoded(dataset: Dataset, keyword: str, value: bytes) -> None:
    """Give a dataset a value that is encoded already."""
    dataset[tag_of(keyword)] = RawDataElement(tag_of(keyword), None, len(value), value, 0, True, True)


def plain_items(dataset: Dataset, keyword: str) -> list[PlainItem] | None:
    """The items of a sequence; None unless it is still unparsed, in this encoding, and all its lengths add up."""
    element = dataset.get_item(tag_of(keyword))
    if not (isinstance(element, RawDataElement) and element.is_implicit_VR and element.is_little_endian):
        return None
    return _items(element.value or b"")


@lru_cache(maxsize=64)  # one plan's channels, which several checks go through
def _items(data: bytes) -> list[PlainItem] | None:
    items, end = [], 0
    try:
        while end < len(data):
            group, number, length = _HEADER.unpack_from(data, end)
            start, end = end + _HEADER.size, end + _HEADER.size + length
            if (group, number) != _ITEM or end > len(data) or (item := _item(data[start:end])) is None:
                return None
            items.append(item)
    except struct.error:
        return None
    return items


def _item(content: bytes) -> PlainItem | None:
    item, end, size = {}, 0, len(content)
    while end < size:
        tag, length = _RAW_HEADER.unpack_from(content, end)
        end += 8 + length
        item[_keyword(tag)] = content[end - length : end]
    return item if end == size else None


@lru_cache(maxsize=256)
def _keyword(raw_tag: int) -> str:
    return keyword_for_tag((raw_tag & 0xFFFF) << 16 | raw_tag >> 16)
