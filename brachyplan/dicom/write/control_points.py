"""A channel's control points: one where the source arrives at each dwell position, and one where it leaves."""

import struct
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from pydicom import Dataset

from brachyplan.dicom.plain_items import encoded_element, encoded_items, padded, put_encoded
from brachyplan.dicom.write.identity import decimal, decimals
from brachyplan.model.arrays import Floats
from brachyplan.model.implant.implant import Catheter


@dataclass(frozen=True, eq=False)
class DoseShares:
    """What the dwells of one channel give to the dose references."""

    by_reference: Mapping[int, Floats]  # by its number: each dwell's dose there in one pulse, over the setup's dose
    throughout: Collection[int | None]  # the references that every control point lists, and not just the two ends


def encoded_places(catheter: Catheter) -> list[tuple[bytes, bytes]]:
    """For each dwell position, what its control points say before their time weight, and after it."""
    places = zip(catheter.from_tip_mm, catheter.positions_mm, catheter.directions, strict=True)
    return [
        (
            encoded_element("ControlPointRelativePosition", padded(decimal(from_tip_mm)))
            + encoded_element("ControlPoint3DPosition", padded("\\".join(decimals(position_mm)))),
            encoded_element("ControlPointOrientation", struct.pack("<3f", *direction)),
        )
        for from_tip_mm, position_mm, direction in places
    ]


def write_control_points(
    channel: Dataset, places: list[tuple[bytes, bytes]], times_s: Floats, shares: DoseShares
) -> None:
    """Write the channel's total time and its control points, with time weights in seconds."""
    sums_s = _cumulative(times_s)
    put_encoded(channel, "ChannelTotalTime", sums_s[-1])
    put_encoded(channel, "FinalCumulativeTimeWeight", sums_s[-1])
    weights = [encoded_element("CumulativeTimeWeight", sum_s) for sum_s in sums_s]
    at_ends = {number: _cumulative(share) for number, share in shares.by_reference.items()}
    between = {number: sums for number, sums in at_ends.items() if number in shares.throughout}
    points, count = [], 2 * len(places)
    for index in range(count):
        (position, orientation), done = places[index // 2], (index + 1) // 2
        point = encoded_element("ControlPointIndex", padded(str(index))) + position + weights[done] + orientation
        if listed := between if 0 < index < count - 1 else at_ends:
            point += _dose_references({number: sums[done] for number, sums in listed.items()})
        points.append(point)
    put_encoded(channel, "BrachyControlPointSequence", encoded_items(points))


def _cumulative(values: Floats) -> list[bytes]:
    """The sums of none, one and so on to all of the values, as decimal strings."""
    return list(map(padded, decimals([0.0, *np.cumsum(values).tolist()])))


def _dose_references(coefficients: Mapping[int, bytes]) -> bytes:
    references = (
        encoded_element("CumulativeDoseReferenceCoefficient", coefficient)
        + encoded_element("ReferencedDoseReferenceNumber", padded(str(number)))
        for number, coefficient in coefficients.items()
    )
    return encoded_element("BrachyReferencedDoseReferenceSequence", encoded_items(references))
