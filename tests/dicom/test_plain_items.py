from io import BytesIO

import numpy as np
import pydicom
import pytest
from pydicom import Dataset
from pydicom.filereader import read_dataset

from brachyplan.dicom.elements import floats, light_items
from brachyplan.dicom.plain_items import encoded_dataset, plain_items, put_encoded
from tests.support import channels, item

POINTS = "BrachyControlPointSequence"


def as_read(dataset, implicit_vr=True):
    pydicom.dcmwrite(stream := BytesIO(), dataset, implicit_vr=implicit_vr, little_endian=True)
    return read_dataset(BytesIO(stream.getvalue()), implicit_vr, True)


@pytest.fixture
def channel():
    share = item(CumulativeDoseReferenceCoefficient="0.25", ReferencedDoseReferenceNumber=1)
    points = [
        item(ControlPointIndex=0, ControlPoint3DPosition=["1.5", "-2", "3e1"], CumulativeTimeWeight=None),
        item(),
        item(ControlPointIndex=12, CumulativeTimeWeight="7.25", BrachyReferencedDoseReferenceSequence=[share]),
    ]
    return item(SpecificCharacterSet="ISO_IR 192", SourceApplicatorID="Nål", BrachyControlPointSequence=points)


@pytest.mark.parametrize("encoding", ["plain", "explicit", "items of undefined length"])
def test_light_items_have_the_numbers_that_pydicom_reads(channel, encoding):
    channel.BrachyControlPointSequence[2].is_undefined_length_sequence_item = encoding.startswith("items")
    read = as_read(channel, implicit_vr=encoding != "explicit")
    assert (plain_items(read, POINTS) is not None) == (encoding == "plain")
    for ours, theirs in zip(light_items(read, POINTS), channel.BrachyControlPointSequence, strict=True):
        for keyword in ("ControlPointIndex", "ControlPoint3DPosition", "CumulativeTimeWeight"):
            stated = theirs.get(keyword)
            assert list(floats(ours, keyword)) == ([] if stated is None else np.ravel(stated).tolist())
            assert (keyword in ours) == (keyword in theirs)


def test_a_sequence_that_is_cut_off_within_an_item_is_left_to_pydicom(channel):
    whole, counts = as_read(channel).get_item(POINTS).value, []
    for length in range(1, len(whole) + 1):
        put_encoded(cut := Dataset(), POINTS, whole[:length])
        counts += [len(items)] if (items := plain_items(cut, POINTS)) else []
    assert counts == [1, 2, 3]


def test_a_dataset_is_encoded_as_pydicom_does_it(channel):
    read = as_read(channel)
    read.SourceApplicatorName = "Øvre"
    pydicom.dcmwrite(stream := BytesIO(), read, implicit_vr=True, little_endian=True)
    assert encoded_dataset(read, "ISO_IR 100") == stream.getvalue()


def test_pydicom_gives_our_control_points_the_same_bytes(phantom_folder):
    path = next(phantom_folder.glob("RP*"))
    plan = pydicom.dcmread(path)
    for point in (point for channel in channels(plan) for point in channel.BrachyControlPointSequence):
        assert len(list(point)) >= 5  # parsed now, so they are sorted and encoded anew
    plan.save_as(stream := BytesIO())
    assert stream.getvalue() == path.read_bytes()
