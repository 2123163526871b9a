"""What every written object shares: patient, study, equipment, and values that keep to their VR."""

import re
from collections.abc import Iterable
from datetime import datetime
from importlib.metadata import version
from io import BytesIO

from pydicom import Dataset, config, dcmwrite
from pydicom.datadict import dictionary_VR
from pydicom.dataset import FileMetaDataset
from pydicom.uid import UID, ImplicitVRLittleEndian, generate_uid
from pydicom.valuerep import MAX_VALUE_LEN, format_number_as_ds, validate_value

from brachyplan.dicom.elements import day_of, integer, numbers, text, time_of, uid
from brachyplan.model.errors import InputError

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
    return format_number_as_ds(float(f"{value:.12g}"))


def decimals(values: Iterable[float]) -> list[str]:
    return [decimal(value) for value in values]


def fitted(value: str, most_bytes: int) -> str:
    """One line of text. A backslash would split a DICOM value in two."""
    printable = "".join(char if char.isprintable() or char.isspace() else " " for char in value.replace("\\", "/"))
    return re.sub(r"[\t-\r\x1c-\x1f\x85]", " ", printable).encode()[:most_bytes].decode(errors="ignore").strip()


def item(**values: object) -> Dataset:
    dataset = Dataset()
    for keyword, value in values.items():
        setattr(dataset, keyword, value)
    return dataset


def reference_to(dataset: Dataset) -> Dataset:
    return item(ReferencedSOPClassUID=dataset.SOPClassUID, ReferencedSOPInstanceUID=dataset.SOPInstanceUID)


def carry_over(original: Dataset, target: Dataset, always: Iterable[str] = (), if_known: Iterable[str] = ()) -> None:
    """Copy attributes by name. A value that breaks its VR is left empty (`always`) or out (`if_known`)."""
    for keyword in always:
        setattr(target, keyword, _valid_value(original, keyword))
    for keyword in if_known:
        if (value := _valid_value(original, keyword)) is not None:
            setattr(target, keyword, value)


def _valid_value(original: Dataset, keyword: str) -> str | None:
    vr = dictionary_VR(keyword)
    try:
        if vr in ("DS", "IS"):
            values = numbers(original, keyword)
            return None if len(values) != 1 else decimal(values[0]) if vr == "DS" else str(integer(original, keyword))
        value = text(original, keyword)
        if vr == "DA":
            value = f"{day:%Y%m%d}" if (day := day_of(value)) else ""
        elif vr == "TM":
            value = f"{time:%H%M%S}" if (time := time_of(value)) else ""
        elif vr == "PN":
            value = "=".join(fitted("^".join(group.split("^")[:5]), 64) for group in value.split("=")[:3])
            value = value if len(value.encode()) <= 64 else value.partition("=")[0]
        elif vr in ("SH", "LO", "ST"):
            value = fitted(value, MAX_VALUE_LEN[vr])
        elif vr == "CS":
            value = value.upper()
        validate_value(vr, value, config.RAISE)
    except (ValueError, InputError):
        return None
    return value if value and value in _ENUMERATED.get(keyword, (value,)) else None


def new_object(original: Dataset, sop_class: str, modality: str, series_uid: str) -> Dataset:
    """A new instance in the patient, study and frame of reference of `original`."""
    now = datetime.now()
    dataset = item(
        SpecificCharacterSet="ISO_IR 192",
        InstanceCreationDate=f"{now:%Y%m%d}",
        InstanceCreationTime=f"{now:%H%M%S}",
        SOPClassUID=sop_class,
        SOPInstanceUID=new_uid(),
        Modality=modality,
        Manufacturer="BrachyPlan",
        ManufacturerModelName="BrachyPlan",
        SoftwareVersions=version("brachyplan"),
        OperatorsName=None,
        StudyInstanceUID=uid(original, "StudyInstanceUID") or new_uid(),
        FrameOfReferenceUID=uid(original, "FrameOfReferenceUID") or new_uid(),
        SeriesInstanceUID=series_uid,
        SeriesNumber=1,
    )
    carry_over(original, dataset, always=_PATIENT_AND_STUDY, if_known=("IssuerOfPatientID", "StudyDescription"))
    return dataset


def encode(dataset: Dataset, syntax: UID = ImplicitVRLittleEndian) -> bytes:
    """A DICOM file. Every receiver accepts the default transfer syntax."""
    dataset.preamble, dataset.file_meta = None, FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = syntax
    dcmwrite(stream := BytesIO(), dataset, enforce_file_format=True)
    return stream.getvalue()
