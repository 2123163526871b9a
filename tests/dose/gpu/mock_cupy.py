"""CuPy without a GPU: NumPy computes, and g++ runs the real kernels.

It is as strict as a device. Its arrays do not mix with the host's, its memory runs out, and each call must also be
one that the installed CuPy would take. `calls` lists all that would be work for the device: kernels, products, fills
and copies in either direction. Views, and memory from the pool, are none.
"""

import inspect
import operator
import weakref
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import numpy as np

from tests.dose.gpu import emulator

TO_HOST = "copy to the host"


class MockCupy:
    def __init__(self, real, free_bytes):
        self._real, self.free_bytes = real, free_bytes
        self.used_bytes, self.calls, self.__version__ = 0, [], real.__version__
        self._counted = weakref.WeakValueDictionary()
        runtime = self._beside(
            real.cuda.runtime,
            getDevice=lambda: 0,
            driverGetVersion=lambda: 12080,
            getDeviceProperties=lambda device: {"name": b"Mock"},
            memGetInfo=lambda: (self.free_bytes, 1 << 34),
        )
        self.cuda = self._beside(
            real.cuda, runtime=runtime, memory=self._beside(real.cuda.memory, OutOfMemoryError=Full)
        )

    def __getattr__(self, name):
        return self.checked(getattr(self._real, name), getattr(np, name))

    @contextmanager
    def counting(self):
        """Gives a list that, after the block, holds the calls that were made in it."""
        first, calls = len(self.calls), []
        yield calls
        calls += self.calls[first:]

    def checked(self, real, function, owner=None):
        def call(*arguments, **keywords):
            _check_call(real, arguments, keywords)
            arguments = _unwrap(arguments)
            result = function(*arguments, **{key: _unwrap(value) for key, value in keywords.items()})
            if "out" in keywords or not _is_view(result, arguments[0] if owner is None else owner):
                self.calls.append(function.__name__)
            return keywords["out"] if "out" in keywords else self.wrap(result)

        return call

    def wrap(self, values):
        if not isinstance(values, np.ndarray | np.generic):
            return values
        values = np.asarray(values)
        if values.base is None and id(values) not in self._counted:
            if self.used_bytes + values.nbytes > self.free_bytes:
                raise Full
            self._count(values.nbytes)
            self._counted[id(values)] = values
            weakref.finalize(values, self._count, -values.nbytes)
        return DeviceArray(self, values)

    def asarray(self, values):
        self.calls.append("copy to the device")
        return self.wrap(np.array(values))

    def empty(self, shape, dtype):
        return self.wrap(np.full(shape, np.nan if np.dtype(dtype).kind == "f" else -1, dtype))

    def get_default_memory_pool(self):
        return self._beside(self._real.get_default_memory_pool(), free_all_blocks=lambda: None)

    def RawKernel(self, code, name):
        self._real.RawKernel(code, name)

        def launch(grid, block, arguments):
            (blocks,), (threads,) = grid, block
            self.calls.append(name)
            arguments = list(map(_kernel_argument, arguments))
            emulator.launch(code, name, blocks, threads, arguments)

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
        return self._cupy.checked(_bound(real), member, self._values)

    def get(self):
        self._cupy.calls.append(TO_HOST)
        return self._values.copy()

    def __len__(self):
        return len(self._values)

    def __bool__(self):
        raise TypeError("a device array decides nothing on the host")

    def __getitem__(self, index):
        if not _is_view(result := self._values[_unwrap(index)], self._values):
            self._cupy.calls.append("gather")
        return self._cupy.wrap(result)

    def __setitem__(self, index, values):
        self._cupy.calls.append("assign")
        self._values[_unwrap(index)] = _unwrap(values)


def _add_operator(name, function):
    def method(self, other):
        self._cupy.calls.append(name)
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
    assert isinstance(value, DeviceArray | np.generic), "a raw kernel takes device arrays and NumPy scalars"
    return _unwrap(value)


def _is_view(result, source):
    """Whether the result only looks at the source's memory, which takes no work on a device."""
    return isinstance(result, np.ndarray) and isinstance(source, np.ndarray) and np.may_share_memory(result, source)
