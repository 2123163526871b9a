"""Small builders that several test modules share."""

import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import moocore
import numpy as np
import pydicom
import pytest
from pydicom.datadict import dictionary_VR
from pydicom.dataelem import RawDataElement

from brachyplan.catalog.templates import load_template
from brachyplan.model.anatomy.contours import stack_contours
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.implant.implant import Catheter, Implant
from brachyplan.planning.needles.holes import needle_through
from brachyplan.planning.needles.placement import Placement, place_template
from brachyplan.report.colours.srgb import luminance

ROOT = Path(__file__).resolve().parents[1]
_IRIDIUM = ("flexisource", "gammamed-plus-hdr", "gammamed-plus-pdr", "m19", "mhdr-v2", "mhdr-v2r", "mpdr-v2", "vs2000")
TABLED_SOURCES = [f"ir192-{model}" for model in _IRIDIUM]
SOURCES = [*TABLED_SOURCES, "co60-bebig-co0a86", "co60-bebig-gk60m21"]


def reference_data(*parts):
    folder = Path(os.environ.get("BRACHYPLAN_REFERENCE_DATA", ROOT.parent / "shared")).resolve()
    if not folder.is_dir():
        pytest.skip("the reference data is absent; BRACHYPLAN_REFERENCE_DATA names its folder")
    return folder.joinpath(*parts)


def copy_folder(source, target):
    """A copy that may be changed, even of a read-only folder."""
    target.mkdir(parents=True, exist_ok=True)
    for file in source.iterdir():
        shutil.copyfile(file, target / file.name)
    return target


@contextmanager
def editing(path, save_as=None):
    dataset = pydicom.dcmread(path)
    yield dataset
    dataset.save_as(save_as or path)


def channels(plan):
    return plan.ApplicationSetupSequence[0].ChannelSequence


def item(**values):
    dataset = pydicom.Dataset()
    dataset.update(values)
    return dataset


def roi_named(structure_set, name):
    """A structure's entry in the list of ROIs, and its contours."""
    roi = next(roi for roi in structure_set.StructureSetROISequence if roi.ROIName == name)
    return roi, next(one for one in structure_set.ROIContourSequence if one.ReferencedROINumber == roi.ROINumber)


def move_points(dataset, keyword, move):
    """Apply `move` to the (n, 3) points in an attribute."""
    setattr(dataset, keyword, [f"{mm:.4f}" for mm in move(np.array(dataset.get(keyword), float).reshape(-1, 3)).flat])


def tilted(contour_mm, x_deg, y_deg=0.0):
    rise_mm = (contour_mm - contour_mm.mean(axis=0))[:, :2] @ np.tan(np.radians([x_deg, y_deg]))
    return contour_mm + np.outer(rise_mm, [0, 0, 1])


def circle(radius_mm, z_mm, centre_mm=(0, 0), count=360):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    x_mm, y_mm = centre_mm[0] + radius_mm * np.cos(angles), centre_mm[1] + radius_mm * np.sin(angles)
    return np.c_[x_mm, y_mm, np.full(count, z_mm)]


def structure_of(contours_mm, name="Test", exclusive_or=False, number=1):
    stack = stack_contours(name, contours_mm, exclusive_or)
    return Structure(number, name, (255, 0, 0), stack.axes, stack.slabs(stack.spacing_mm or 1))


def sphere(radius_mm, centre_mm=(0, 0, 0), spacing_mm=0.5, **options):
    heights_mm = np.arange(-radius_mm + spacing_mm / 2, radius_mm, spacing_mm)
    rings = [circle(np.sqrt(radius_mm**2 - z**2), z + centre_mm[2], centre_mm) for z in heights_mm]
    return structure_of(rings, **options)


def implant_of(positions_mm, directions, strength_u=40_000.0):
    positions_mm, directions = np.array(positions_mm, dtype=float), np.array(directions, dtype=float)
    catheter = Catheter(1, "", positions_mm, directions, np.arange(len(positions_mm), dtype=float), positions_mm)
    return Implant((catheter,), strength_u, "")


def with_proposed(case, kept, holes):
    """An implant of the `kept` needles, and one through each of the holes of the usual template."""
    placed = place_template(case, case.implant, load_template(), Placement())
    first = max((needle.number for needle in kept), default=0) + 1
    new = [replace(needle_through(placed, hole, 85, 52), number=number) for number, hole in enumerate(holes, first)]
    return replace(case.implant, catheters=(*kept, *new), template=placed)


def objectives(plans):
    return np.array([(plan.lci_pct, plan.lsi_pct) for plan in plans])


def hypervolume(plans):
    return moocore.hypervolume(objectives(plans), ref=[-4, -20], maximise=True)


def resave(folder, syntax, with_preamble=True, undefined_lengths=False):
    for path in folder.glob("*.dcm"):
        dataset = pydicom.dcmread(path)
        if "PixelData" in dataset and not syntax.is_little_endian:
            pixels = dataset.pixel_array
            dataset.PixelData = pixels.astype(pixels.dtype.newbyteorder(">")).tobytes()
        dataset.file_meta.TransferSyntaxUID = syntax
        for element in dataset.iterall():
            if element.VR == "SQ":
                element.is_undefined_length = undefined_lengths
                for item in element.value:
                    item.is_undefined_length_sequence_item = undefined_lengths
        if not with_preamble:
            dataset.preamble, dataset.file_meta = None, pydicom.dataset.FileMetaDataset()
        encoding = {"implicit_vr": syntax.is_implicit_VR, "little_endian": syntax.is_little_endian}
        pydicom.dcmwrite(path, dataset, force_encoding=not syntax.is_deflated, **encoding)


def dciodvfy_errors(path):
    checked = subprocess.run(["dciodvfy", path], capture_output=True, text=True, errors="replace")
    lines = checked.stderr.splitlines()
    assert checked.returncode >= 0
    assert {"RTPlan", "RTDose"} & set(lines)
    return [line for line in lines if line.startswith("Error")]


def pdf_text(path):
    return " ".join(subprocess.check_output(["pdftotext", "-layout", path, "-"], text=True).split())


def put_raw(dataset, **values):
    """Bytes that pydicom would refuse to write."""
    for keyword, value in values.items():
        tag, even = pydicom.tag.Tag(keyword), value + b" " * (len(value) % 2)
        dataset[tag] = RawDataElement(tag, dictionary_VR(tag), len(even), even, 0, True, True)


def dcmtk(program):
    """pynetdicom installs programs of the same names beside Python."""
    return shutil.which(program, path=os.pathsep.join([str(Path(shutil.which("dcmconv")).parent), os.defpath]))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def storescp(folder, *options):
    port = free_port()
    with subprocess.Popen([dcmtk("storescp"), "-od", folder, *options, str(port)], stderr=subprocess.DEVNULL) as server:
        try:
            for _ in range(600):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.05)
            yield port
        finally:
            server.kill()


def contrast(one_rgb, other_rgb):
    """The contrast ratio of WCAG 2, from 1 to 21."""
    darker, lighter = sorted(luminance([one_rgb, other_rgb]))
    return (lighter + 0.05) / (darker + 0.05)
