"""Running patients on dask.distributed, and keeping each one's figures on disk as soon as they are there."""

import hashlib
import json
import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from typing import Any

from brachyplan.model.errors import InputError
from brachyplan.planning.front.cohort_figures import PatientFigures
from brachyplan.workflow.files.output import write_files

_CONNECT_S = 15


class Cluster(ExitStack):
    """A dask client that connects only when there is work. Without a `scheduler`, it starts local workers."""

    def __init__(self, finished: Path, scheduler: str | None, workers: int, say: Callable[[str], None]) -> None:
        super().__init__()
        self._finished, self._scheduler, self._workers, self._say = finished, scheduler, workers, say
        self._client: Any = None

    def run(
        self, work: Callable[..., PatientFigures], jobs: Mapping[Path, tuple[object, ...]], stamp: str
    ) -> Iterator[tuple[Path, PatientFigures]]:
        """Yield each patient's `work(path, *arguments)` as it finishes, or from the folder `finished` if it is there.

        A failure is not kept, so it is tried again. `stamp` stands for whatever else the figures depend on.
        """
        waiting = {}
        for path, arguments in jobs.items():
            file = self._finished / f"{_fingerprint(path, work.__name__, arguments, stamp)}.json"
            if figures := _read(file):
                yield path, figures
            else:
                waiting[self._connected().submit(work, path, *arguments, pure=False)] = path, file
        if not waiting:
            return
        from distributed import KilledWorker, as_completed

        for future in as_completed(list(waiting)):
            path, file = waiting.pop(future)
            try:
                figures = future.result()
            except KilledWorker:
                figures = PatientFigures("Each worker that took this patient died. Check the workers' memory.")
            except Exception as error:
                raise InputError(
                    f"The cluster failed ({type(error).__name__}: {error}). Check that the scheduler runs and that "
                    "its workers have this BrachyPlan, and run the command again; finished patients are kept."
                ) from error
            future.release()
            if not figures.failure:
                write_files([(file, json.dumps(figures.as_dict()).encode())])
            yield path, figures

    def _connected(self) -> Any:
        if self._client is None:
            from distributed import Client, LocalCluster

            # One patient at a time for each worker, which uses every core itself. No port is open to the network.
            address = self._scheduler or self.enter_context(
                LocalCluster(
                    n_workers=self._workers,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    memory_limit=0,
                    silence_logs=logging.CRITICAL,
                )
            )
            try:
                self._client = self.enter_context(Client(address, timeout=_CONNECT_S, set_as_default=True))
            except (OSError, ValueError) as error:
                raise InputError(
                    f"No dask scheduler answers at {address}. Check --scheduler, or leave it out to work locally."
                ) from error
            if not self._client.nthreads():
                self._say("The scheduler has no workers yet. Waiting for one.")
        return self._client


def _fingerprint(path: Path, *settings: object) -> str:
    """A name for a result, which changes with the patient's files, the settings and the program."""
    files = [file for file in (sorted(path.rglob("*")) if path.is_dir() else [path]) if file.is_file()]
    listing = [
        (file.relative_to(path.parent).as_posix(), file.stat().st_size, file.stat().st_mtime_ns) for file in files
    ]
    return hashlib.sha256(repr((listing, settings, version("brachyplan"))).encode()).hexdigest()[:32]


def _read(file: Path) -> PatientFigures | None:
    try:
        return PatientFigures.from_dict(json.loads(file.read_bytes()))
    except (OSError, ValueError, LookupError, TypeError):
        return None
