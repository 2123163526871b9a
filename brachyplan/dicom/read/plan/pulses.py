"""The pulses of a PDR plan."""

from pydicom import Dataset

from brachyplan.dicom.elements import integer, number, text
from brachyplan.dicom.plan_layout import channels_of
from brachyplan.model.errors import InputError
from brachyplan.model.implant.pulses import Pulses

_MOST_PULSES = 1000
_INTERVALS_S = (60, 7 * 86_400)


def read_pulses(plan: Dataset) -> Pulses | None:
    """The pulses that all channels in use share; None for an HDR plan."""
    channels = channels_of(plan)
    used = [channel for channel in channels if number(channel, "ChannelTotalTime")] or channels
    counts = {integer(channel, "NumberOfPulses") or 0 for channel in used}
    stated = text(plan, "BrachyTreatmentType").upper()
    if stated != "PDR" and max(counts) <= 1:
        return None
    if stated == "HDR":
        raise InputError(f"it is marked as HDR, but has {max(counts)} pulses")
    if min(counts) < 1:
        raise InputError("it is a PDR plan, but a channel gives no Number of Pulses")
    intervals_s = {number(channel, "PulseRepetitionInterval") or 0 for channel in used}
    if len(counts) > 1 or len(intervals_s) > 1:
        raise InputError("its channels differ in their pulses or intervals, and only one schedule a plan is supported")
    pulses = Pulses(counts.pop(), intervals_s.pop())
    if pulses.count > _MOST_PULSES:
        raise InputError(f"it plans {pulses.count} pulses, which no treatment has")
    if pulses.count > 1 and not _INTERVALS_S[0] <= pulses.interval_s <= _INTERVALS_S[1]:
        raise InputError("it gives no Pulse Repetition Interval between a minute and a week, in seconds")
    return pulses
