"""The dose-rate matrix against its twin, and how time and memory grow with positions and points."""

import timeit
import tracemalloc
from contextlib import ExitStack
from dataclasses import replace
from unittest import mock

import numpy as np

from brachyplan.dose import tg43
from brachyplan.dose.cores import chunks, for_each
from brachyplan.dose.device import on_host
from brachyplan.dose.sampling import sample_points
from brachyplan.evaluation import scorer
from brachyplan.model.implant.implant import Plan
from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.problem import search_points
from brachyplan.planning.run import Watcher, find_front

POINTS = 50_000
POINT_COUNTS = {
    scorer: ("_LEAST_POINTS", "_MOST_POINTS", "_POINTS_PER_CC"),
    search_points: ("_LARGEST_TARGET_POINTS", "_TARGET_POINTS", "_ORGAN_POINTS", "_POINTS_IN_THE_HOTTEST"),
}


def matrix_ratios(case, device):
    """The twin's time over the matrix's, and the matrix's over that of filling a new array of its size."""
    points_mm = sample_points(case.main_target, POINTS, np.random.default_rng(0))
    engine, rows = device.engine(case.source, case.implant), len(case.implant.positions_mm)

    def fill():
        array = np.empty((rows, POINTS), np.float32)
        for_each(lambda part: array[part].fill(1), chunks(rows, 8))

    twin_s = timeit.repeat(lambda: tg43.dose_rate_matrix(case.source, case.implant, points_mm), number=1, repeat=3)
    matrix_s = timeit.repeat(lambda: on_host(engine.rate_matrix(points_mm)[:1, :1]), number=1, repeat=15)
    return np.median(twin_s) / np.median(matrix_s), np.median(matrix_s) / np.median(
        timeit.repeat(fill, number=1, repeat=15)
    )


def growth_rows(case, device):
    def matrix(case, density):
        points_mm = sample_points(case.main_target, POINTS * density, np.random.default_rng(0))
        return lambda: on_host(device.engine(case.source, case.implant).rate_matrix(points_mm)[:1, :1])

    def run(settings):
        def prepare(case, density):
            def work():
                with ExitStack() as patches:
                    for module, names in POINT_COUNTS.items():
                        patches.enter_context(
                            mock.patch.multiple(
                                module, **{n: np.multiply(density, getattr(module, n)).tolist() for n in names}
                            )
                        )
                    find_front(_reopened(case), settings, Watcher(), device=device)

            return work

        return prepare

    works = {
        "Dose-rate matrix": matrix,
        "Default method, 6,000 evaluations, scored": run(RunSettings(evaluations=6000, seed=0)),
        "MO-GOMEA alone, 50,000 evaluations, scored": run(RunSettings(start="random", evaluations=50_000, seed=0)),
    }
    for name, prepare in works.items():
        plain, *larger = (_cost(prepare(*size)) for size in ((case, 1), (_denser(case), 1), (case, 10)))
        yield name, *(f"{time:.1f}× / {memory:.1f}×" for time, memory in np.array(larger) / plain)


def _reopened(case):
    """The same case with none of its points or dose rates kept."""
    return replace(case, roles={role: replace(structure) for role, structure in case.roles.items()})


def _cost(work):
    """Seconds, and the peak of the host's bytes."""
    tracemalloc.start()
    work()
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    first_s = timeit.timeit(work, number=1)
    return np.median([first_s, *timeit.repeat(work, number=1, repeat=4 * (first_s < 2))]), peak_bytes


def _denser(case):
    """Ten positions, 0.1 mm apart, for each one."""
    shifts_mm = np.linspace(0, 0.9, 10)
    catheters = tuple(
        replace(
            catheter,
            positions_mm=(catheter.positions_mm[:, None] - shifts_mm[:, None] * catheter.directions[:, None]).reshape(
                -1, 3
            ),
            directions=catheter.directions.repeat(10, axis=0),
            from_tip_mm=np.ravel(catheter.from_tip_mm[:, None] + shifts_mm),
        )
        for catheter in case.implant.catheters
    )
    implant = replace(case.implant, catheters=catheters)
    imported = replace(case.records.plans[0], plan=Plan("", implant, np.ones(len(implant.positions_mm))))
    return replace(case, records=replace(case.records, plans=(imported,)))
