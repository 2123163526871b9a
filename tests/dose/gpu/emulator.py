"""Runs CUDA kernels on the processor, as g++ builds them behind `cuda_on_cpu.h`."""

import ctypes
import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

# As `Fault` in the header.
FAULTS = (None, "wrong arguments", "divided at a barrier", "race", "outside an array", "never written")
_GAP_WORDS = 4096
_WORD_FIELDS = 10  # of a `Word` in memory_checks.h


def kernel_names(code):
    return re.findall(r"__global__ void (\w+)", code)


def launch(code, name, blocks, threads, arguments):
    """Run a kernel on NumPy's arrays and scalars."""
    fault = _run(_built(code, is_watched=False), name, blocks, threads, arguments, skipped_line=0)
    assert not fault, f"{name}: {fault}"


def first_fault(code, name, blocks, threads, arguments, skipped_line=0):
    """One of `FAULTS`, from a run on copies in which each access is watched. A barrier's line may be left out."""
    ends = np.cumsum([_GAP_WORDS + argument.size for argument in arguments])
    arena = np.zeros(ends[-1] + _GAP_WORDS, np.int32)
    words, copies = np.zeros((len(arena), _WORD_FIELDS), np.int32), list(arguments)
    for place, (argument, end) in enumerate(zip(arguments, ends, strict=True)):
        if isinstance(argument, np.ndarray):
            own = slice(end - argument.size, end)
            copies[place] = arena[own].view(argument.dtype)
            copies[place][:], words[own, -1] = argument.ravel(), True
    library = _built(code, is_watched=True)
    library.watch(arena.ctypes, ctypes.c_long(arena.nbytes), words.ctypes)
    return _run(library, name, blocks, threads, copies, skipped_line)


def _run(library, name, blocks, threads, arguments, skipped_line):
    assert blocks >= 1
    assert 1 <= threads <= 1024
    boxes, letters = [], ""
    for argument in arguments:
        is_array = isinstance(argument, np.ndarray)
        assert argument.flags.c_contiguous
        assert argument.dtype in (np.int32, np.float32)
        boxes.append(np.array(np.uintp(argument.ctypes.data) if is_array else argument))
        letters += argument.dtype.kind.upper() if is_array else argument.dtype.kind
    addresses = np.array([box.ctypes.data for box in boxes], np.uintp)
    launcher = getattr(library, f"launch_{name}")
    return FAULTS[launcher(blocks, threads, addresses.ctypes, letters.encode(), skipped_line)]


@cache
def _built(code, is_watched):
    options = ["-std=c++20", "-march=native", "-fno-math-errno", "-fno-strict-aliasing", "-fPIC"]
    options += ["-include", Path(__file__).with_name("cuda_on_cpu.h")]
    watching = ["-Og", "-fsanitize=thread", "--param=tsan-instrument-func-entry-exit=0"]
    options += [*watching, "-include", Path(__file__).with_name("memory_checks.h")] if is_watched else ["-O2"]
    text = "\n".join([code, *(f"LAUNCHER({name})" for name in kernel_names(code))])
    with tempfile.TemporaryDirectory() as folder:
        compiled, library = Path(folder, "kernels.o"), Path(folder, "kernels.so")
        subprocess.run(["g++", *options, "-c", "-x", "c++", "-", "-o", compiled], input=text, text=True, check=True)
        subprocess.run(["g++", "-shared", compiled, "-o", library], check=True)  # without the sanitizer's own library
        return ctypes.PyDLL(str(library))  # it keeps the GIL, so launches from two threads take turns
