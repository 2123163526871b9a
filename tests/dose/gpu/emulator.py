"""Runs CUDA kernels on the processor, as g++ builds them behind `cuda_on_cpu.h`."""

import ctypes
import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np


def rising(count):
    return np.arange(count)


def falling(count):
    return np.arange(count)[::-1]


def shuffled(count):
    return np.random.default_rng(count).permutation(count)


ORDERS = (rising, falling, shuffled)


class DividedAtABarrierError(Exception):
    """Some threads of a block wait at a barrier that others do not come to."""


class _Launch(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_uint) for name in ("blocks", "threads")),
        *((name, ctypes.c_void_p) for name in ("block_order", "thread_order", "arguments")),
        ("letters", ctypes.c_char_p),
        ("skipped_line", ctypes.c_int),
    )


def kernel_names(code):
    return re.findall(r"__global__ void (\w+)", code)


def launch(code, name, blocks, threads, arguments, order=rising, skipped_line=0):
    """Run a kernel on NumPy's arrays and scalars. `order` gives the turns of the blocks, and of each one's threads."""
    assert blocks >= 1
    assert 1 <= threads <= 1024
    boxes, letters = [], ""
    for argument in arguments:
        is_array = isinstance(argument, np.ndarray)
        assert argument.flags.c_contiguous
        assert argument.dtype in (np.int32, np.float32)
        boxes.append(np.array(np.uintp(argument.ctypes.data) if is_array else argument))
        letters += argument.dtype.kind.upper() if is_array else argument.dtype.kind
    tables = [order(blocks).astype(np.uint32), order(threads).astype(np.uint32)]
    tables.append(np.array([box.ctypes.data for box in boxes], np.uintp))
    wanted = _Launch(blocks, threads, *(table.ctypes.data for table in tables), letters.encode(), skipped_line)
    fault = getattr(_built(code), f"launch_{name}")(ctypes.byref(wanted))
    assert fault != 1, f"the arguments {letters} do not fit the parameters of {name}"
    if fault:
        raise DividedAtABarrierError(name)


@cache
def _built(code):
    with tempfile.TemporaryDirectory() as folder:
        header, library = Path(__file__).with_name("cuda_on_cpu.h"), Path(folder, "kernels.so")
        options = ["-std=c++20", "-O2", "-march=native", "-fno-math-errno", "-fno-strict-aliasing", "-shared", "-fPIC"]
        command = ["g++", *options, "-include", header, "-x", "c++", "-", "-o", library]
        launchers = "".join(f"LAUNCHER({name})\n" for name in kernel_names(code))
        subprocess.run(command, input=f"{code}\n{launchers}", text=True, check=True)
        return ctypes.PyDLL(str(library))  # it keeps the GIL, so launches from two threads take turns
