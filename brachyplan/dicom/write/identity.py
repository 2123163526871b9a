"""What every written object shares: patient, study, equipment, and values that keep to their VR."""

import re
from collections.abc import Collection, Iterable
from copy import deepcopy
from datetime import datetime, tzinfo
from functools import cache
from importlib.metadata import version
from io import BytesIO

from pydicom import Dataset, config, dcmwrite
from pydicom.datadict import dictionary_has_tag, dictionary_VM, dictionary_VR, keyword_for_tag
from pydicom.dataset import FileMetaDataset
from pydicom.uid import UID, ImplicitVRLittleEndian, generate_uid
from pydicom.valuerep import MAX_VALUE_LEN, STR_VR, format_number_as_ds, validate_value

from brachyplan.dicom.elements import day_of, items, numbers, text, time_of, uid, valid_uid
from brachyplan.dicom.plan_layout import MANUFACTURER
from brachyplan.model.errors import InputError

UTF_8 = "ISO_IR 192"

_VALID_TIME = re.compile(r"([01][0-9]|2[0-3])[0-5][0-9][0-5][0-9](\.[0-9]{1,6})?")
_PATIENT_AND_STUDY = (
    "PatientName",
    "PatientID",
    "PatientBirthDate",
    "PatientSex",
    "StudyDate",
    "StudyTime",
    "StudyID",
    "AccessionNumber",
    "ReferringPhysicianName",
    "PositionReferenceIndicator",
)
_ENUMERATED = {
    "PatientSex": ("M", "F", "O"),
    "SourceType": ("POINT", "LINE", "CYLINDER", "SPHERE"),
    "SourceApplicatorType": ("FLEXIBLE", "RIGID"),
    "BrachyTreatmentTechnique": (
        "INTRALUMENARY",
        "INTRACAVITARY",
        "INTERSTITIAL",
        "CONTACT",
        "INTRAVASCULAR",
    ),
}


def new_uid() -> str:
    return str(generate_uid(prefix=None))


def decimal(value: float) -> str:
    """A decimal string of at most 16 characters."""
    return exact if len(exact := f"{value:.15g}") <= 16 else format_number_as_ds(float(f"{value:.12g}"))


def decimals(values: Iterable[float]) -> list[str]:
    return [decimal(value) for value in values]


def fitted(value: str, most_bytes: int) -> str:
    """A text as one line of at most so many bytes, without the backslashes that would split a DICOM value."""
    printable = "".join(char if char.isprintable() or char.isspace() else " " for char in value.replace("\\", "/"))
    return re.sub(r"[\t-\r\x1c-\x1f\x85]", " ", printable).encode()[:most_bytes].decode(errors="ignore").strip()


def fill_in(dataset: Dataset, **defaults: object) -> None:
    """Give a value to those attributes that DICOM demands and the dataset lacks."""
    for keyword, value in defaults.items():
        if dataset.get(keyword) in (None, ""):
            setattr(dataset, keyword, value)


def item(**values: object) -> Dataset:
    """A dataset with these attributes."""
    dataset = Dataset()
    for keyword, value in values.items():
        setattr(dataset, keyword, value)
    return dataset


def reference_to(dataset: Dataset) -> Dataset:
    """An item that refers to another object."""
    return item(ReferencedSOPClassUID=dataset.SOPClassUID, ReferencedSOPInstanceUID=dataset.SOPInstanceUID)


def carry_over(original: Dataset, target: Dataset, always: Iterable[str] = (), if_known: Iterable[str] = ()) -> None:
    """Copy attributes by name. A value that breaks its VR is left empty (`always`) or out (`if_known`)."""
    for keyword in always:
        setattr(target, keyword, _valid_value(original, keyword))
    for keyword in if_known:
        if (value := _valid_value(original, keyword)) is not None:
            setattr(target, keyword, value)


def valid_copy(original: Dataset, without: Collection[str] = ()) -> Dataset:
    """Every standard attribute at every depth, but those named in `without`.

    A value that breaks its VR is mended or left empty. Private data is left out, since nothing says what it means.
    """
    copy = Dataset()
    for tag in original.keys():  # noqa: SIM118 (iterating would convert values that may be faulty)
        if not (keyword := keyword_for_tag(tag)) or keyword in without or not dictionary_has_tag(tag) or tag.group < 8:
            continue
        if (vr := dictionary_VR(tag)) == "SQ":
            setattr(copy, keyword, [valid_copy(nested, without) for nested in items(original, keyword)])
        elif vr in STR_VR:
            setattr(copy, keyword, _valid_value(original, keyword))
        else:
            copy[tag] = deepcopy(original[tag])
    return copy


def _valid_value(original: Dataset, keyword: str) -> str | list[str] | None:
    vr, is_single = dictionary_VR(keyword), dictionary_VM(keyword) == "1"
    try:
        if vr in ("DS", "IS"):
            values = [decimal(value) if vr == "DS" else str(round(value)) for value in numbers(original, keyword)]
        else:
            stated = text(original, keyword)
            values = [_valid_text(vr, value) for value in ([stated] if is_single else stated.split("\\"))]
        for value in values:
            validate_value(vr, value, config.RAISE)
    except (ValueError, InputError):
        return None
    if not any(values) or (is_single and len(values) > 1) or values[0] not in _ENUMERATED.get(keyword, values):
        return None
    return values[0] if len(values) == 1 else values


def _valid_text(vr: str, value: str) -> str:
    if vr == "DA":
        return f"{day:%Y%m%d}" if (day := day_of(value)) else ""
    if vr == "TM" and not _VALID_TIME.fullmatch(value):
        return f"{time:%H%M%S}" if (time := time_of(value)) else ""
    if vr == "PN":
        value = "=".join(fitted("^".join(group.split("^")[:5]), 64) for group in value.split("=")[:3])
        return value if len(value.encode()) <= 64 else value.partition("=")[0]
    if vr in ("SH", "LO"):
        return fitted(value, MAX_VALUE_LEN[vr])
    if vr in ("ST", "LT"):
        return "\r\n".join(fitted(line, MAX_VALUE_LEN[vr]) for line in value.splitlines())[: MAX_VALUE_LEN[vr]]
    return value.upper() if vr == "CS" else valid_uid(value) if vr == "UI" else value


def new_object(original: Dataset, sop_class: str, modality: str, series_uid: str) -> Dataset:
    """A new instance in the patient, study, frame of reference and time zone of `original`."""
    now = datetime.now(zone := _time_zone(original))
    dataset = item(
        SpecificCharacterSet=UTF_8,
        InstanceCreationDate=f"{now:%Y%m%d}",
        InstanceCreationTime=f"{now:%H%M%S}",
        SOPClassUID=sop_class,
        SOPInstanceUID=new_uid(),
        Modality=modality,
        Manufacturer=MANUFACTURER,
        ManufacturerModelName=MANUFACTURER,
        SoftwareVersions=_version(),
        OperatorsName=None,
        StudyInstanceUID=uid(original, "StudyInstanceUID") or new_uid(),
        FrameOfReferenceUID=uid(original, "FrameOfReferenceUID") or new_uid(),
        SeriesInstanceUID=series_uid,
        SeriesNumber=1,
    )
    if zone:
        dataset.TimezoneOffsetFromUTC = f"{now:%z}"
    carry_over(original, dataset, always=_PATIENT_AND_STUDY, if_known=("IssuerOfPatientID", "StudyDescription"))
    return dataset


@cache
def _version() -> str:
    return version("brachyplan")


def _time_zone(dataset: Dataset) -> tzinfo | None:
    """The zone in which all of a file's dates and times hold, if it states one."""
    try:
        return datetime.strptime(text(dataset, "TimezoneOffsetFromUTC"), "%z").tzinfo
    except ValueError:
        return None


def encode(dataset: Dataset, syntax: UID = ImplicitVRLittleEndian) -> bytes:
    """The bytes of a DICOM file. Every receiver accepts the default transfer syntax."""
    dataset.preamble, dataset.file_meta = None, FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = syntax
    dcmwrite(stream := BytesIO(), dataset, enforce_file_format=True)
    return stream.getvalue()
