"""Each image holds a linear function of position, so any fault of geometry shows as a wrong value."""

import numpy as np
import pydicom
import pytest
from pydicom import uid
from scipy.spatial.transform import Rotation

from brachyplan.dicom import read_records
from brachyplan.dicom.write.identity import decimals, encode, item, new_object

SLOPES = np.array([3.0, -5.0, 7.0])
ROWS, COLUMNS, ROW_GAP_MM, COLUMN_GAP_MM = 20, 30, 1.5, 0.8


def ramp(points_mm):
    return 2000 + points_mm @ SLOPES


def write_slices(folder, axes, heights_mm, modality="MR", sop_class=uid.MRImageStorage, change=lambda image: None):
    plan = pydicom.dcmread(folder / "RP.dcm")
    for index, height_mm in enumerate(heights_mm):
        origin_mm = np.array([-10, -12, height_mm]) @ axes
        rows, columns = np.mgrid[:ROWS, :COLUMNS]
        points_mm = origin_mm + columns[..., None] * COLUMN_GAP_MM * axes[0] + rows[..., None] * ROW_GAP_MM * axes[1]
        image = new_object(plan, sop_class, modality, "1.2.3.4")
        image.set_pixel_data(np.rint(ramp(points_mm)).astype(np.uint16), "MONOCHROME2", 16, generate_instance_uid=False)
        image.update(
            item(
                ImagePositionPatient=decimals(origin_mm),
                ImageOrientationPatient=decimals(axes[:2].ravel()),
                PixelSpacing=[ROW_GAP_MM, COLUMN_GAP_MM],
            )
        )
        change(image)
        (folder / f"image{index}").write_bytes(encode(image))


@pytest.mark.parametrize("angles_deg", [(0, 0, 0), (0, 180, 0), (90, 0, 90), (25, -15, 40)])
def test_any_orientation_order_and_spacing_lies_where_it_should(folder, angles_deg):
    axes = Rotation.from_euler("xyz", angles_deg, degrees=True).as_matrix()
    write_slices(folder, axes, heights_mm=[4, -6, 0, 9, -1, 3])
    (image,) = read_records(folder).images
    inside_mm = np.random.default_rng(0).uniform([-9, -11, -6], [12, 15, 9], (200, 3)) @ axes
    assert image.values_at(inside_mm) == pytest.approx(ramp(inside_mm), abs=0.6)
    assert np.isnan(image.values_at(np.array([[0, 0, 13.0], [-12, 0, 0]]) @ axes)).all()


def test_ct_values_are_rescaled(folder):
    write_slices(
        folder, np.eye(3), [0, 2], "CT", uid.CTImageStorage, lambda image: image.update(item(RescaleIntercept=-1024))
    )
    assert read_records(folder).images[0].values_at(np.zeros((1, 3)))[0] == pytest.approx(2000 - 1024, abs=0.6)


def test_ultrasound_is_read_if_it_is_placed_and_else_left_out_with_a_warning(folder):
    write_slices(folder, np.eye(3), [0, 2], "US", uid.UltrasoundImageStorage)
    assert read_records(folder).images[0].modality == "US"
    write_slices(folder, np.eye(3), [0, 2], "US", uid.UltrasoundImageStorage, lambda image: image.pop(0x00200032))
    records = read_records(folder)
    assert not records.images
    assert any(note.is_warning and "not shown" in note.text for note in records.notes)


def test_images_in_another_frame_are_never_drawn_under_the_dose(folder):
    write_slices(folder, np.eye(3), [0, 2], change=lambda image: image.update(item(FrameOfReferenceUID="1.2.9")))
    records = read_records(folder)
    assert not records.images
    assert any("another frame of reference" in note.text for note in records.notes)
