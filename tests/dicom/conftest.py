"""Reading and writing need no realistic implant, so these tests take a phantom with few needles and coarse contours."""

import pytest

import brachyplan
from tests.support import channels, copy_folder, editing, move_points


@pytest.fixture(scope="session")
def small_folder(phantom_folder, tmp_path_factory):
    """Shared, so not to be changed."""
    folder = copy_folder(phantom_folder, tmp_path_factory.mktemp("small phantom"))
    with editing(folder / "RP.dcm") as plan:
        del channels(plan)[4:]
        hours = sum(channel.ChannelTotalTime for channel in channels(plan)) / 3600
        air_kerma_ugy = hours * plan.SourceSequence[0].ReferenceAirKermaRate
        plan.ApplicationSetupSequence[0].TotalReferenceAirKerma = f"{air_kerma_ugy:.12g}"
    with editing(folder / "RS.dcm") as structure_set:
        for contour in (contour for roi in structure_set.ROIContourSequence for contour in roi.ContourSequence):
            if contour.ContourGeometricType == "CLOSED_PLANAR":
                move_points(contour, "ContourData", lambda points_mm: points_mm[::3])
                contour.NumberOfContourPoints = len(contour.ContourData) // 3
    return folder


@pytest.fixture
def folder(small_folder, tmp_path):
    """A copy that a test may spoil."""
    return copy_folder(small_folder, tmp_path / "case")


@pytest.fixture(scope="session")
def phantom(small_folder):
    return brachyplan.open_case(small_folder).case
