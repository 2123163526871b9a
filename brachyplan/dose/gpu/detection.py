"""Finding a GPU. It must answer, and agree with the processor, before it is trusted with a dose."""

import ctypes
import os
from importlib import import_module

import numpy as np

from brachyplan.dose.device import CPU, Device, on_host
from brachyplan.dose.gpu.cuda import LEAST_FREE_BYTES, Gpu
from brachyplan.dose.gpu.kernels import count_below
from brachyplan.model.arrays import unit_vectors
from brachyplan.model.implant.implant import Catheter, Implant
from brachyplan.model.source import SourceModel

_TOLERANCE = 1e-4


def sound_gpu() -> Device:
    """A GPU that works, or else the processor, with the reason in its `why`."""
    if not has_driver():  # which also saves the second that importing CuPy takes
        return Device("no NVIDIA driver was found")
    try:
        cupy = import_module("cupy")
    except ImportError:
        return Device("CuPy is missing or does not load; install BrachyPlan with its extra [gpu]")
    try:
        gpu = Gpu(cupy)
        if gpu.free_bytes < LEAST_FREE_BYTES:
            return Device(f"the {gpu.name} has less than {LEAST_FREE_BYTES >> 20} MB free")
        return gpu if _agrees(gpu) else Device(f"the {gpu.name} gave other doses than the processor")
    except Exception as error:  # the driver, the compiler and cuBLAS each have errors of their own
        return did_not_answer(error)


def did_not_answer(error: Exception) -> Device:
    """The processor, with a GPU's error as the reason."""
    first_line = str(error).strip().partition("\n")[0].rstrip(".")
    return Device(f"the GPU did not answer: {first_line or type(error).__name__}")


def has_driver() -> bool:
    try:
        ctypes.CDLL("nvcuda.dll" if os.name == "nt" else "libcuda.so.1")
    except OSError:
        return False
    return True


def _agrees(gpu: Gpu) -> bool:
    """Whether the GPU's kernels, matrix product and sort match the processor's, on a made-up anisotropic source."""
    rng = np.random.default_rng(0)
    radii_mm, angles_deg = np.array([1.0, 100.0]), np.array([0.0, 90.0, 180.0])
    anisotropy = np.array([[0.7, 0.8], [1, 1], [0.4, 0.6]])
    source = SourceModel(
        id="check",
        name="check",
        publication="",
        isotope="",
        half_life_days=1,
        known_as=(),
        active_length_mm=3.5,
        dose_rate_constant_cgy_per_h_u=1.1,
        radial_r_mm=radii_mm,
        radial_dose=np.array([1, 0.9]),
        anisotropy_r_mm=radii_mm,
        anisotropy_theta_deg=angles_deg,
        anisotropy=anisotropy,
    )
    positions_mm, directions = rng.uniform(-20, 20, (24, 3)), unit_vectors(rng.normal(size=(24, 3)))
    implant = Implant((Catheter(1, "", positions_mm, directions, np.arange(24.0), positions_mm),), 40_000, "")
    times_s, points_mm = rng.uniform(0, 10, (3, 24)), rng.uniform(-40, 40, (1000, 3))
    results = []
    for device in (gpu, CPU):
        doses_gy = device.engine(source, implant).doses_gy(times_s, points_mm)
        unsorted_gy = on_host(doses_gy).copy()
        device.sort_rows(doses_gy)
        results.append([unsorted_gy, on_host(doses_gy)])
        if device is gpu:
            levels_gy = unsorted_gy[0, :9]
            below = np.sum(unsorted_gy[..., None] < levels_gy, axis=1)
            counts_right = np.array_equal(count_below(doses_gy, levels_gy), below)
    return counts_right and bool(np.allclose(results[0], results[1], rtol=_TOLERANCE, atol=0))
