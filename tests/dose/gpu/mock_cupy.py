"""CuPy without a GPU: NumPy computes, and g++ runs the real kernel.

It is as strict as a device. Its arrays do not mix with the host's, its memory runs out, and each call must also be
one that the installed CuPy would take.
"""

import ctypes
import inspect
import operator
import subprocess
import tempfile
import weakref
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np


class MockCupy:
    def __init__(self, real, free_bytes):
        self._real, self.free_bytes = real, free_bytes
        self.used_bytes = self.launches = 0
        runtime = self._beside(
            real.cuda.runtime,
            getDevice=lambda: 0,
            getDeviceProperties=lambda device: {"name": b"Mock"},
            memGetInfo=lambda: (self.free_bytes, 1 << 34),
        )
        self.cuda = self._beside(
            real.cuda, runtime=runtime, memory=self._beside(real.cuda.memory, OutOfMemoryError=Full)
        )

    def __getattr__(self, name):
        return self.checked(getattr(self._real, name), getattr(np, name))

    def checked(self, real, function):
        def call(*arguments, **keywords):
            _check_call(real, arguments, keywords)
            return self.wrap(function(*_unwrap(arguments), **keywords))

        return call

    def wrap(self, values):
        if not isinstance(values, np.ndarray | np.generic):
            return values
        values = np.asarray(values)
        if values.base is None:
            if self.used_bytes + values.nbytes > self.free_bytes:
                raise Full
            self._count(values.nbytes)
            weakref.finalize(values, self._count, -values.nbytes)
        return DeviceArray(self, values)

    def asarray(self, values):
        return self.wrap(np.array(values))

    def empty(self, shape, dtype):
        return self.wrap(np.full(shape, np.nan, dtype))

    def get_default_memory_pool(self):
        return self._beside(self._real.get_default_memory_pool(), free_all_blocks=lambda: None)

    def RawKernel(self, code, name):
        self._real.RawKernel(code, name)

        def launch(grid, block, arguments):
            (blocks,), (threads,) = grid, block
            assert blocks >= 1
            assert 1 <= threads <= 1024
            boxes = [np.array(_kernel_argument(argument)) for argument in arguments]
            addresses = (ctypes.c_void_p * len(boxes))(*[box.ctypes.data for box in boxes])
            sizes = (ctypes.c_int * len(boxes))(*[box.nbytes for box in boxes])
            refused = _built(code, name).launch(blocks, threads, addresses, sizes, len(boxes))
            assert not refused, "the arguments do not fit the kernel's parameters"
            self.launches += 1

        return launch

    def _count(self, more_bytes):
        self.used_bytes += more_bytes

    @staticmethod
    def _beside(real, **members):
        assert all(hasattr(real, name) for name in members)
        return SimpleNamespace(**members)


class Full(MemoryError):
    pass


class DeviceArray:
    __array_ufunc__ = None

    def __init__(self, cupy, values):
        self._cupy, self._values = cupy, values

    def __array__(self, *_, **__):
        raise TypeError("a device array reaches NumPy only through get()")

    def __getattr__(self, name):
        real, member = getattr(self._cupy._real.ndarray, name), getattr(self._values, name)
        if not callable(member):
            return self._cupy.wrap(member)
        assert name != "sort" or self._values.flags.c_contiguous
        return self._cupy.checked(_bound(real), member)

    def get(self):
        return self._values.copy()

    def __len__(self):
        return len(self._values)

    def __bool__(self):
        raise TypeError("a device array decides nothing on the host")

    def __getitem__(self, index):
        return self._cupy.wrap(self._values[_unwrap(index)])

    def __setitem__(self, index, values):
        self._values[_unwrap(index)] = _unwrap(values)


def _add_operator(name, function):
    def method(self, other):
        result = function(self._values, _unwrap(other))
        return self if result is self._values else self._cupy.wrap(result)

    setattr(DeviceArray, f"__{name}__", method)


for _name in ("add", "sub", "mul", "truediv", "matmul", "and", "lt", "gt", "iadd", "itruediv"):
    _add_operator(_name, getattr(operator, f"__{_name}__"))
_add_operator("rmul", operator.mul)
_add_operator("radd", operator.add)


def _bound(method):
    """Something with the signature of a method of CuPy's arrays, which stands in its docstring's first line."""
    name, _, parameters = method.__doc__.partition("\n")[0].partition("(self")
    names = [part.partition("=")[0].split()[-1] for part in parameters.partition(")")[0].split(",")[1:]]
    assert name.endswith(method.__name__)

    def check(*arguments, **keywords):
        assert set(keywords) <= set(names)
        assert len(arguments) <= len(names) or "*" in parameters

    check.is_check = True
    return check


def _check_call(real, arguments, keywords):
    if hasattr(real, "is_check"):
        real(*arguments, **keywords)
    elif hasattr(real, "nin"):
        assert (len(arguments), keywords) == (real.nin, {})
    else:
        with suppress(ValueError):  # a compiled function without a signature
            inspect.signature(real).bind(*arguments, **keywords)


def _unwrap(value):
    if isinstance(value, tuple):
        return tuple(map(_unwrap, value))
    if isinstance(value, np.ndarray | list):
        raise TypeError("a host array was mixed with device arrays")
    return value._values if isinstance(value, DeviceArray) else value


def _kernel_argument(value):
    if isinstance(value, DeviceArray):
        assert value._values.flags.c_contiguous
        return np.uintp(value._values.ctypes.data)
    assert isinstance(value, np.generic), "a raw kernel takes device arrays and NumPy scalars"
    return value


@cache
def _built(code, name):
    with tempfile.TemporaryDirectory() as folder:
        header, library = Path(__file__).with_name("cuda_on_cpu.h"), Path(folder, "kernel.so")
        options = ["-std=c++17", "-O3", "-march=native", "-fno-math-errno", "-shared", "-fPIC"]
        command = ["g++", *options, "-include", header, "-x", "c++", "-", "-o", library]
        subprocess.run(command, input=f"{code}\nLAUNCHER({name})\n", text=True, check=True)
        return ctypes.CDLL(str(library))
