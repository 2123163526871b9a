"""A workspace of format 1 whose files that format's release misread.

It holds a phantom whose urethra has one tilted contour, so that it was left out; whose aim of 13 Gy stands in two
setups, so that it was halved; and a plan Second, with longer channels.
"""

from pathlib import Path

import numpy as np
import pydicom
import pytest

import brachyplan
from brachyplan.model.errors import InputError
from brachyplan.store import read_workspace
from tests.support import channels, editing, objectives

HERE = Path(__file__).parent
MISREAD = HERE / "format-1-misread.h5"


@pytest.fixture(scope="module")
def reopened():
    return brachyplan.open_case(MISREAD)


def test_it_is_read_again_and_says_that_its_figures_changed(reopened, tmp_path):
    stored = read_workspace(MISREAD)
    assert ("urethra" in stored.case.roles, stored.case.aim_gy) == (False, 6.5)
    (tmp_path / "RP.dcm").write_bytes(stored.case.implant.rt_plan_dicom)
    (tmp_path / "RS.dcm").write_bytes(stored.case.records.structure_set_dicom)
    afresh = brachyplan.open_case(tmp_path)
    assert (reopened.case.aim_gy, list(reopened.case.roles)) == (13, list(afresh.case.roles))
    summary = brachyplan.evaluate(reopened)
    values = (
        [index["value"] for index in result["plans"][0]["indices"]] for result in (summary, brachyplan.evaluate(afresh))
    )
    assert next(values) == pytest.approx(next(values), rel=1e-5)
    assert objectives(reopened.front.plans) == pytest.approx(
        np.array([(plan["lci_pct"], plan["lsi_pct"]) for plan in summary["plans"][2:]]), abs=0.01
    )
    assert np.array_equal(brachyplan.dwell_times(reopened), brachyplan.dwell_times(stored))
    assert reopened.front.is_outdated

    (changed,) = (text for text in reopened.case.warnings if "figures changed" in text)
    assert "Urethra" in changed
    assert "13 Gy instead of 6.5" in changed
    assert not any("It is left out" in text or "Not checked" in text for text in reopened.case.warnings)


def test_once_saved_it_stays_as_it_was_read(reopened, tmp_path):
    brachyplan.save(reopened, tmp_path / "case.h5")
    assert brachyplan.open_case(tmp_path / "case.h5").warnings == reopened.warnings


def test_a_plan_whose_hardware_was_not_kept_is_exported_only_once_it_is_added_again(reopened, tmp_path):
    first = pydicom.dcmread(brachyplan.export(reopened, tmp_path / "out", plan=1, dose=False)[1])
    with pytest.raises(InputError, match="channel lengths"):
        brachyplan.export(reopened, tmp_path / "out", plan="Second", dose=False)
    (tmp_path / "RP.dcm").write_bytes(reopened.case.implant.rt_plan_dicom)
    with editing(tmp_path / "RP.dcm") as second:
        second.RTPlanLabel = second.RTPlanName = "Second"
        channels(second)[0].ChannelLength = 1250
    whole = brachyplan.add_plan(reopened, tmp_path / "RP.dcm")
    exported = pydicom.dcmread(brachyplan.export(whole, tmp_path / "out", plan="Second", dose=False)[1])
    assert (channels(first)[0].ChannelLength, channels(exported)[0].ChannelLength) == (1240, 1250)


def test_a_workspace_that_was_read_rightly_keeps_its_figures_and_gains_its_hardware():
    stored, reopened = read_workspace(HERE / "format-1.h5"), brachyplan.open_case(HERE / "format-1.h5")
    assert reopened.warnings == stored.warnings
    assert np.array_equal(objectives(reopened.front.plans), objectives(stored.front.plans))
    assert reopened.front.plan(1).implant.catheters[0].hardware.channel_length_mm == 1240
