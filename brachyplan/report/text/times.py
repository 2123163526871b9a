"""Dwell times in words. Those of PDR are of one pulse, and say so."""

from brachyplan.model.implant.implant import Implant, Plan


def time_unit(*implants: Implant) -> str:
    """The unit of dwell times on these implants: "s", or "s a pulse"."""
    return "s a pulse" if any(implant.pulses for implant in implants) else "s"


def total_time_text(plan: Plan, factor: float = 1.0) -> str:
    """The sum of the dwell times, multiplied by `factor`: "399.9 s a pulse"."""
    total_s, pulses = plan.total_time_s * factor, plan.implant.pulses
    overrun = " (LONGER than the interval)" if pulses and not pulses.has_room_for(total_s) else ""
    return f"{total_s:.1f} {time_unit(plan.implant)}{overrun}"


def of_all_pulses(implant: Implant) -> str:
    """What follows a dose or an air kerma: " over all 43 pulses", or nothing for HDR."""
    return f" over all {implant.pulse_count} pulses" if implant.pulse_count > 1 else ""
