"""Checking this installation, on its device."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from brachyplan.catalog import known_sources, load_source
from brachyplan.dose.device import Device
from brachyplan.evaluation.verification.closed_forms import closed_form_checks
from brachyplan.evaluation.verification.source_tables import Check, check_formula, check_kernel
from brachyplan.workflow.files.output import check_new, write_files


def commission(path: Path, device: Device, own_sources: Sequence[str] = (), overwrite: bool = False) -> list[Check]:
    """Check every installed source and `own_sources`, and write the record to `path`, pass or fail."""
    from brachyplan.report.pdf.commissioning_record import commissioning_pdf  # Matplotlib is slow to import

    check_new(path, ".pdf", overwrite)
    given = (*known_sources(), *map(load_source, own_sources))
    sources = {(source.id, source.fingerprint): source for source in given}.values()
    with device.working():
        checks = [check for source in sources for check in (check_formula(source), check_kernel(source, device))]
        checks += closed_form_checks(device)
    write_files([(path, commissioning_pdf(checks, list(sources), device))])
    return checks


def summary(checks: Sequence[Check], device: Device) -> dict[str, Any]:
    """The fields of `commission --json`."""
    rows = [
        {
            "subject": check.subject,
            "values": len(check.labels),
            "worst_pct": check.worst_pct,
            "tolerance_pct": check.tolerance_pct,
            "passed": check.passed,
        }
        for check in checks
    ]
    return {"passed": all(check.passed for check in checks), "device": device.name, "checks": rows}
