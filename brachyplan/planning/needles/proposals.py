"""From a request for needles to a front on each proposed implant."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from brachyplan.dose.device import CPU, Device
from brachyplan.model.case import Case
from brachyplan.model.implant.identity import constraints_on
from brachyplan.model.implant.implant import Implant
from brachyplan.model.names import counted
from brachyplan.planning.front.front import Front, RunSettings
from brachyplan.planning.front.proposal import NeedleRules, Proposal
from brachyplan.planning.needles.displacement import displaced_lsi_pct
from brachyplan.planning.needles.holding_up import DisplacedChoice
from brachyplan.planning.needles.holes import withdrawn
from brachyplan.planning.needles.layouts import Layouts, Trial
from brachyplan.planning.needles.request import NeedleRequest, Pool, pool_for
from brachyplan.planning.needles.swapping import LayoutSearch
from brachyplan.planning.run import Watcher, find_front

ROUNDS = 45  # of swaps for one count, or for the first of several
_LATER_ROUNDS = 6  # for each further count, which starts from the layout with a needle more
_ROUNDS_FOR_A_NEEDLE = 8  # the most for each needle that may change
RACES = 3  # the most among displaced layouts, in a robust run. Each further count gets one
_UNUSED = 0.03  # of the mean time: a needle need not reach a position that never gets more
_LAYOUT_STREAM, _RACE_STREAM = 2, 4


def propose(
    case: Case,
    present: Implant,
    request: NeedleRequest,
    settings: RunSettings,
    watcher: Watcher,
    device: Device = CPU,
    on_front: Callable[[Front], None] = lambda front: None,
) -> list[Front]:
    """A front for each count of needles, by rising count. `present` are the needles to add to or to remove from.

    `on_front` gets each as it is found, the largest count first. Once the watcher says stop, the layout in hand is
    finished and no further count is begun.
    """
    case.require_answers()
    pool = pool_for(case, present, request, constraints_on(present, settings.constraints, case.implant).locked_s)
    on_pool = replace(settings, constraints=constraints_on(pool.implant, settings.constraints, case.implant))
    rng, race_rng = (
        np.random.default_rng(np.random.SeedSequence(settings.seed or 0, spawn_key=(stream,)))
        for stream in (_LAYOUT_STREAM, _RACE_STREAM)
    )
    is_robust = bool(settings.constraints.robust and request.rules.displacement_mm and pool.implant.proposed_catheters)
    swapping = 0.45 if is_robust else 0.9  # of a count's progress
    fronts: list[Front] = []
    with CPU.working():
        watcher.on_progress("Trying every needle", 0)
        layouts = Layouts(case.with_implant(pool.implant), on_pool, rng)
        search = LayoutSearch(layouts, pool.required, rng, watcher.should_stop)
        choice = DisplacedChoice(layouts, pool.required, request.rules.displacement_mm, race_rng, watcher.should_stop)
        trial = search.whole_pool()
        for place, count in enumerate(pool.counts):
            title = f"Choosing {counted(count, 'needle')}"
            watcher.on_progress(title, place / len(pool.counts))
            trial = search.dropped_to(trial, count)
            changing = request.remove or count - len(pool.required)
            rounds = min(_LATER_ROUNDS if place else ROUNDS, _ROUNDS_FOR_A_NEEDLE * changing)
            for done, better in enumerate(search.improving(trial, rounds), start=1):
                trial = better
                watcher.on_progress(title, (place + swapping * done / rounds) / len(pool.counts))
            chosen = trial  # the next count goes on from `trial`, so that each count's plain winner is in its race
            if is_robust:
                races = 1 if place else RACES
                for done, better in enumerate(choice.improving(trial, search.rivals(trial), races), start=1):
                    chosen = better
                    watcher.on_progress(title, (place + swapping * (1 + done / races)) / len(pool.counts))
            is_stopped = watcher.should_stop()
            watcher.on_progress(f"Planning with {counted(count, 'needle')}", (place + 0.9) / len(pool.counts))
            front = front_on(case, present, implant_of(pool, chosen), request.rules, settings, device)
            if front.proposal and not request.counts:
                before = _front_of(case, present, settings, device).best
                front = replace(front, proposal=replace(front.proposal, before_pct=(before.lci_pct, before.lsi_pct)))
            fronts.insert(0, replace(front, stopped_early=is_stopped))
            on_front(fronts[0])
            if is_stopped or watcher.should_stop():
                break
    return fronts


def front_on(
    case: Case,
    present: Implant,
    implant: Implant,
    rules: NeedleRules,
    settings: RunSettings,
    device: Device = CPU,
    watcher: Watcher | None = None,
    earlier: Front | None = None,
) -> Front:
    """The front on an implant that was made from the `present` one, with its figures for displaced needles.

    The constraints in `settings` name positions of the case's implant.
    """
    front = _front_of(case, implant, settings, device, watcher, earlier)
    before, after = set(present.used_catheters), set(implant.used_catheters)
    removed, added = (
        sorted(one.number for one in only) if before & after else [] for only in (before - after, after - before)
    )
    proposal = Proposal(rules, tuple(removed), tuple(added), displaced_lsi_pct(case, front, rules.displacement_mm))
    return replace(front, proposal=proposal)


def _front_of(
    case: Case,
    implant: Implant,
    settings: RunSettings,
    device: Device,
    watcher: Watcher | None = None,
    earlier: Front | None = None,
) -> Front:
    settings = replace(settings, constraints=constraints_on(implant, settings.constraints, case.implant))
    return find_front(case.with_implant(implant), settings, watcher or Watcher(), earlier, device)


def implant_of(pool: Pool, trial: Trial) -> Implant:
    """The layout's needles. A new one goes no deeper than its times need, and takes the next channel number."""
    catheters, placed = [], pool.implant.template
    longest = pool.implant.by_catheter(trial.times.max(axis=0))
    number = min((catheter.number for catheter in pool.implant.catheters[pool.kept :]), default=0)
    for index in trial.layout:
        needle = pool.implant.catheters[index]
        if index >= pool.kept and placed:
            needle = replace(withdrawn(placed, needle, int(np.argmax(longest[index] > _UNUSED))), number=number)
            number += 1
        catheters.append(needle)
    return replace(pool.implant, catheters=tuple(catheters))
