"""What an RT Plan says about the delivery besides its dwell times, for comparing an export with its original."""

from pydicom import Dataset

from brachyplan.dicom.elements import items, readable_number, spelling, text
from brachyplan.dicom.plan_layout import fractions_of, setups_of
from brachyplan.dicom.read.plan.control_points import control_points

_OF_A_CHANNEL = ("ChannelEffectiveLength", "ChannelInnerLength", "SourceApplicatorTipLength")


def treatment_of(plan: Dataset) -> dict[str, object]:
    """What an export must keep, by the plural names that messages use: "fractions", "shields" and the like."""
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
