"""What an RT Plan says about the delivery besides its dwell times, for comparing an export with its original."""

from functools import lru_cache

from pydicom import Dataset

from brachyplan.dicom.elements import items, readable_number, spelling, text
from brachyplan.dicom.faults import reading
from brachyplan.dicom.plan_layout import fractions_of, setups_of
from brachyplan.dicom.read.plan.control_points import control_points
from brachyplan.dicom.scan import parse

_OF_A_CHANNEL = ("ChannelEffectiveLength", "ChannelInnerLength", "SourceApplicatorTipLength")


def treatment_differences(original: bytes, exported: Dataset) -> list[str]:
    """The plural names of what the exported RT Plan states otherwise: "fractions", "shields" and the like."""
    with reading("An RT Plan of the export"):
        meant, found = _meant_treatment(original), _treatment(exported)
    return [kind for kind in meant if meant[kind] != found[kind]]


@lru_cache(maxsize=1)  # the plans of a front have one original
def _meant_treatment(original: bytes) -> dict[str, object]:
    return _treatment(parse(original))


def _treatment(plan: Dataset) -> dict[str, object]:
    setups = [
        [channel for channel in items(setup, "ChannelSequence") if _has_positions(channel)] for setup in setups_of(plan)
    ]
    channels = [channel for setup in setups for channel in setup]
    devices = [device for setup in setups_of(plan) for device in items(setup, "BrachyAccessoryDeviceSequence")]
    return {
        "fractions": fractions_of(plan),
        "application setups": list(map(len, setups)),
        "effective lengths": [[_rounded(channel, keyword) for keyword in _OF_A_CHANNEL] for channel in channels],
        "shields": [
            [
                (_rounded(shield, "ChannelShieldNumber"), _rounded(shield, "ChannelShieldNominalTransmission"))
                for shield in items(channel, "ChannelShieldSequence")
            ]
            for channel in channels
        ],
        "accessories": [
            (
                text(device, "BrachyAccessoryDeviceType").upper(),
                _rounded(device, "BrachyAccessoryDeviceNominalTransmission"),
            )
            for device in devices
        ],
    }


def _has_positions(channel: Dataset) -> bool:
    return any(spelling(point, "ControlPoint3DPosition") for point in control_points(channel))


def _rounded(dataset: Dataset, keyword: str) -> float | None:
    return None if (value := readable_number(dataset, keyword)) is None else round(value, 4)
