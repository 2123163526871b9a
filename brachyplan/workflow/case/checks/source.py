"""Telling the source model from what an RT Plan says of it."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from brachyplan.catalog import known_sources
from brachyplan.model.errors import Question
from brachyplan.model.findings import Finding, Kind, Severity
from brachyplan.model.names import plain
from brachyplan.model.records import ImportedPlan, Records, StatedSource
from brachyplan.model.source import SourceModel

# One afterloader may take sources of several isotopes, so its name alone is not enough.
_ISOTOPES = {
    "Ir-192": r"ir192|192ir|iridium",
    "Co-60": r"co60|60co|cobalt",
    "Yb-169": r"yb169|169yb|ytterbium",
    "Cs-137": r"cs137|137cs|ca?esium",
    "I-125": r"^i125|^125i|iodine",
}
_NUCLIDE = re.compile(
    r"([A-Z][a-z]?|[A-Za-z]+(ium|ine))[- ]?[0-9]{2,3}m?|[0-9]{2,3}[- ]?[A-Z][a-z]?|[A-Z]{2}-[0-9]{2,3}"
)
_SAME_LENGTH_MM = 0.6


def recognise_source(imported: ImportedPlan) -> tuple[SourceModel, str]:
    """The one model that the plan's names point to, and the name that does. Otherwise a question."""
    sources, stated = known_sources(), imported.source
    if not (of_isotope := [source for source in sources if not _isotope_mismatch(stated, source)]):
        raise _no_model_of_isotope(imported)
    by_id = {source: source.id for source in sources if source.id in stated.names}
    named = by_id or _by_name(stated, sources)
    mode = imported.plan.implant.mode
    # An afterloader's HDR and PDR sources share its name. A clinic's own file goes before unverified data.
    named = {source: name for source, name in named.items() if source.mode == mode} or named
    doubted = [source for source in named if source.doubt]
    if any(not source.doubt and source.isotope == other.isotope for source in named for other in doubted):
        named = {source: name for source, name in named.items() if not source.doubt}
    fitting = [source for source in named if not _misfit(imported, source)]
    if len(fitting) == 1 and all(source.isotope != fitting[0].isotope for source in named if source is not fitting[0]):
        return fitting[0], named[fitting[0]]

    if len(named) > 1:
        fault = f"points to several source models ({', '.join(named.values())})"
    elif named:
        fault = _misfit(imported, next(iter(named)))
    else:
        of_what = f" of {' and '.join(_isotopes(stated))}" if _isotopes(stated) else ""
        fault = f"does not name a known source model{of_what} (it says: {', '.join(stated.names) or 'nothing'})"
    cause = f"{imported.file_name} {fault}, and the model changes the dose."
    offered = [source for source in of_isotope if source.mode == mode] or of_isotope
    raise Question("source", cause, "Choose one with --source", tuple(source.id for source in offered))


def choice_findings(records: Records, source: SourceModel) -> list[Finding]:
    """A warning if the source that the user chose does not fit what the files say."""
    if first := records.first_plan:
        fault = _misfit(first, source)
        text = fault and f"{first.file_name} {fault}. Check the source."
    else:
        is_alike = source.mode == records.implant.mode
        text = "" if is_alike else f"{source.name} is a PDR source, but a pre-plan is planned as HDR, without pulses."
    return [Finding(Kind.SOURCE, text, Severity.WARNING)] if text else []


def _by_name(stated: StatedSource, sources: Sequence[SourceModel]) -> dict[SourceModel, str]:
    """The models that the plan names, each with the first name that does. "mHDR-v2r" does not also mean "mHDR-v2"."""

    def shortens(source: SourceModel, alias: str) -> bool:
        return any(plain(alias).startswith(plain(own)) and plain(alias) != plain(own) for own in source.known_as)

    found: dict[SourceModel, str] = {}
    outdone: set[SourceModel] = set()
    for source in sources:
        for name, alias in product(reversed(stated.names), source.known_as):
            if plain(alias) not in plain(name):
                continue
            shorter = [other for other in sources if other is not source and shortens(other, alias)]
            # The longer name must end a word, or "mHDR-v2 Room 1" would be an mHDR-v2r.
            if not shorter or re.search(r"[\W_]*".join(plain(alias)) + "(?![a-z])", name.casefold()):
                found[source] = name
                outdone.update(shorter)
    return {source: name for source, name in found.items() if source not in outdone}


def _misfit(imported: ImportedPlan, source: SourceModel) -> str:
    """A `mismatch`, or else how the plan and the model differ in being HDR or PDR; empty if they fit."""
    if fault := mismatch(imported.source, source):
        return fault
    if (mode := imported.plan.implant.mode) != source.mode:
        return f"is a plan for {mode}, but {source.name} is a source for {source.mode}"
    names = " ".join(imported.source.names).upper()
    if mode == "HDR" and "PDR" in names and "HDR" not in names:
        return f"names a PDR source or afterloader, but {source.name} is a source for HDR"
    return ""


def _no_model_of_isotope(imported: ImportedPlan) -> Question:
    stated = imported.source
    isotope = " and ".join(_isotopes(stated)) or f"an isotope with a half-life of {stated.half_life_days:g} days"
    cause = f"{imported.file_name} is for {isotope}, and no source model of that isotope is installed."
    return Question("source", cause, "Write its TG-43 data in a source file, and give that with --source")


def _isotopes(stated: StatedSource) -> list[str]:
    """Those that the plan names: in Source Isotope Name, or else in the source's and the afterloader's names."""
    if own := [isotope for isotope, pattern in _ISOTOPES.items() if re.search(pattern, plain(stated.isotope))]:
        return own
    if _NUCLIDE.fullmatch(stated.isotope):
        return [stated.isotope]
    return [
        isotope
        for isotope, pattern in _ISOTOPES.items()
        if any(re.search(pattern, plain(name)) for name in stated.names)
    ]


def _isotope_mismatch(stated: StatedSource, source: SourceModel) -> bool:
    """Whether the model is of another isotope, going by its name or, where the plan names none, by its half-life."""
    if named := _isotopes(stated):
        return plain(source.isotope) not in map(plain, named)
    return bool(stated.half_life_days) and not math.isclose(
        stated.half_life_days or 0, source.half_life_days, rel_tol=0.1
    )


def mismatch(stated: StatedSource, source: SourceModel) -> str:
    """What the plan says that cannot be true of this model; empty if nothing."""
    by_any_name = _isotopes(replace(stated, isotope=""))
    for isotope in (*_isotopes(stated), *by_any_name):
        if plain(isotope) != plain(source.isotope):
            return f"names {isotope}, but {source.name} is {source.isotope}"
    if stated.half_life_days and not math.isclose(stated.half_life_days, source.half_life_days, rel_tol=0.02):
        return f"gives a half-life of {stated.half_life_days:g} days, but {source.name} has {source.half_life_days:g}"
    if stated.active_length_mm and abs(stated.active_length_mm - source.active_length_mm) > _SAME_LENGTH_MM:
        return f"gives a core of {stated.active_length_mm:g} mm, but {source.name} has {source.active_length_mm:g} mm"
    return ""
