"""What the open case keeps between uses: its dose points, and dose rates up to a limit.

Whatever is kept depends on its key alone, so a result is the same whether it was kept or made anew. It is shared
between threads, and so is never written to. Two threads may make it at once; neither waits for the other.
"""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from brachyplan.model.case import Case
from brachyplan.model.implant.implant import Implant

Kept = TypeVar("Kept")

LIMIT_BYTES = 260_000_000  # room for the points of a usual run, or for several dragged needles

_lock = threading.RLock()
_owned: WeakKeyDictionary[object, dict[Hashable, Any]] = WeakKeyDictionary()
_open: WeakKeyDictionary[Implant, "DoseRates"] = WeakKeyDictionary()


def kept_with(owner: object, key: Hashable, make: Callable[[], Kept]) -> Kept:
    """The result of `make`, kept for as long as `owner` lives. It is for small values, such as a structure's points."""
    with _lock:
        kept: dict[Hashable, Kept] = _owned.setdefault(owner, {})
    return kept[key] if key in kept else kept.setdefault(key, make())


class DoseRates:
    """The blocks of dose rates of one case. Beyond `LIMIT_BYTES`, those unused for longest are dropped."""

    def __init__(self) -> None:
        self._blocks: dict[Hashable, tuple[Any, int]] = {}  # each with its bytes; the last used comes last

    @classmethod
    def of(cls, case: Case) -> "DoseRates":
        """The case's own. They go with its implant, so they outlast a change of protocol or an added plan.

        Only the case that was last used keeps any, so that a script with many cases stays within the limit too.
        """
        with _lock:
            if case.implant not in _open:
                _open.clear()
            return _open.setdefault(case.implant, cls())

    @property
    def nbytes(self) -> int:
        """The memory that the kept blocks take."""
        with _lock:
            return sum(nbytes for _, nbytes in self._blocks.values())

    def borrow(self, key: Hashable, nbytes: int, make: Callable[[], Kept], alone: bool = False) -> Kept:
        """The block that is kept under `key`, or else a new one of `nbytes`. One over the limit is lent but not kept.

        With `alone`, a new block first displaces all others: a search needs the memory for its own.
        """
        with _lock:
            kept = self._blocks.pop(key, None)
            if alone and not kept:
                self._blocks.clear()
        block: Kept = kept[0] if kept else make()
        with _lock:
            self._blocks[key] = block, nbytes
            while self.nbytes > LIMIT_BYTES:
                del self._blocks[next(iter(self._blocks))]
        return block
