"""A plan on the day of treatment: the source has decayed, so every time grows by one factor and the dose stays."""

from dataclasses import dataclass
from datetime import datetime

from brachyplan.model.case import Case
from brachyplan.model.errors import InputError

_USUAL_HALF_LIVES = 3  # a source is exchanged before then
_USUAL_DAYS = 3653  # and one of Co-60 within ten years
_SPENT_HALF_LIVES = 10  # a thousandth is left
_MOST_HALF_LIVES = 100


@dataclass(frozen=True)
class Decay:
    """The source on the day of treatment, and the factor on all dwell times that keeps the dose."""

    treated_at: datetime
    days: float  # since the reference date
    time_factor: float
    air_kerma_strength_u: float
    doubt: str  # empty if the date is plausible
    is_possible: bool  # otherwise the source is spent or not yet made
    last_pulse_factor: float = 1.0  # by which the times of PDR grow from the first pulse to the last

    def __str__(self) -> str:
        growth_pct = 100 * (self.last_pulse_factor - 1)
        pulses = f" That is for the first pulse; the last is {growth_pct:.2f} % longer." if growth_pct else ""
        return (
            f"On {self.treated_at:%Y-%m-%d at %H:%M}, {self.days:.2f} days from the reference date, the source has "
            f"{self.air_kerma_strength_u:.0f} U, and times are multiplied by {self.time_factor:.4f}.{pulses}"
        )


def decay_to(case: Case, treatment_date: str) -> Decay:
    """The decay of the case's source up to an ISO 8601 date. Without a time of day, it has the reference date's."""
    try:
        treated_at = datetime.fromisoformat(spelt := treatment_date.strip())
    except ValueError:
        treated_at = None
    if treated_at is None or treated_at.tzinfo:
        raise InputError(f"'{treatment_date}' is not a treatment date. Write it like 2026-03-14 or 2026-03-14T09:30.")
    if not (first := case.records.first_plan):
        raise InputError(
            "A pre-plan's source has no reference date, so times cannot be decayed. Leave out the treatment date, and "
            "plan with the strength of that day (--strength-u)."
        )
    if not case.implant.reference_date:
        raise InputError(
            f"{first.file_name} does not say when the source had its strength, so times cannot be "
            "decayed. Leave out the treatment date, or export the plan again with the source's reference date."
        )
    reference = datetime.fromisoformat(case.implant.reference_date)
    if len(spelt) <= len("2026-03-14"):
        treated_at = datetime.combine(treated_at.date(), reference.time())
    days = (treated_at - reference).total_seconds() / 86_400
    if abs(half_lives := days / case.source.half_life_days) > _MOST_HALF_LIVES:
        raise InputError(
            f"No source lasts from {reference:%Y-%m-%d} to {treated_at:%Y-%m-%d}. Check the treatment date."
        )
    doubt = ""
    if days <= -1 or half_lives > _USUAL_HALF_LIVES or days > _USUAL_DAYS:
        doubt = (
            f"The treatment date is {abs(days):.0f} days {'before' if days < 0 else 'after'} the source's reference "
            "date. Check the date, and that the source is still the same."
        )
    is_possible = abs(half_lives) < _SPENT_HALF_LIVES
    if not is_possible:
        doubt += " No source lasts that long, so a report gives no times for that date."
    strength_u = case.implant.air_kerma_strength_u / 2**half_lives
    pulsed_days = (pulses.count - 1) * pulses.interval_s / 86_400 if (pulses := case.implant.pulses) else 0
    last_pulse_factor = 2 ** (pulsed_days / case.source.half_life_days)
    return Decay(treated_at, days, 2**half_lives, strength_u, doubt, is_possible, last_pulse_factor)
