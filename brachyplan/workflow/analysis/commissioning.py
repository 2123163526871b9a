"""Checking this installation, on its device."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from brachyplan.catalog import known_sources, load_source
from brachyplan.catalog.verifications import verification_path, verification_toml
from brachyplan.dose.device import Device
from brachyplan.evaluation.verification.closed_forms import closed_form_checks
from brachyplan.evaluation.verification.commissioning import Commissioning
from brachyplan.evaluation.verification.source_tables import Check, check_formula, check_kernel
from brachyplan.model.errors import InputError
from brachyplan.model.source import SourceModel
from brachyplan.workflow.analysis.own_checks import plan_checks, table_checks
from brachyplan.workflow.files.output import check_new, staging


def commission(
    path: Path,
    device: Device,
    own_sources: Sequence[str] = (),
    overwrite: bool = False,
    table: Path | None = None,
    plan: Path | None = None,
) -> Commissioning:
    """Check every installed source and `own_sources`, and write the record to `path`, pass or fail.

    The one own source is also checked against a clinic's `table` or `plan`. If its data come unverified, they count as
    verified from then on if they pass, and no longer if they fail.
    """
    from brachyplan.report.pdf.commissioning_record import commissioning_pdf  # Matplotlib is slow to import

    check_new(path, ".pdf", overwrite)
    named = [load_source(name) for name in own_sources]
    if (table or plan) and len(named) != 1:
        raise InputError("A table or plan of your own checks one source. Name exactly one with --source.")
    if not (table or plan) and (bare := next((source for source in named if source.needs_own_check), None)):
        raise InputError(f"{bare.id} has no published table to check against. Give your own with --table or --plan.")
    sources = {(source.id, source.fingerprint): source for source in (*known_sources(), *named)}
    with device.working():
        own = [
            *(table_checks(named[0], table, device) if table else ()),
            *(plan_checks(named[0], plan) if plan else ()),
        ]
        tabled = (source for source in sources.values() if not source.needs_own_check)
        checks = [check for source in tabled for check in (check_formula(source), check_kernel(source, device))]
        checks += [*own, *closed_form_checks(device)]
    with staging() as files:
        if own and named[0].doubt:
            sources[named[0].id, named[0].fingerprint] = source = _after(named[0], own)
            files.write(verification_path(source), verification_toml(source, source.verified_by).encode())
        result = Commissioning(tuple(checks), tuple(sources.values()))
        files.write(path, commissioning_pdf(result, device))
    return result


def _after(source: SourceModel, own: Sequence[Check]) -> SourceModel:
    """The source as verified by a clinic's own checks, or as unverified if one failed."""
    if not all(check.passed for check in own):
        return replace(source, verified_by="")
    worst = {check.against: check for check in sorted(own, key=lambda check: check.worst_pct or 0)}
    each = (
        f"{against} ({len(check.labels)} values within {check.worst_pct:.2f} %)" for against, check in worst.items()
    )
    return replace(source, verified_by=f"on {date.today()} against {' and '.join(each)}")


def summary(result: Commissioning, device: Device) -> dict[str, Any]:
    """The fields of `commission --json`."""
    rows = [
        {
            "subject": check.subject,
            "against": check.against,
            "values": len(check.labels),
            "worst_pct": check.worst_pct,
            "tolerance_pct": check.tolerance_pct,
            "passed": check.passed,
        }
        for check in result.checks
    ]
    return {"passed": result.passed, "device": device.name, "checks": rows, "unverified": result.unverified}
