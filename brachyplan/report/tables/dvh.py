"""Cumulative DVHs as a table: `dose_gy`, then a column `NAME_pct` for each structure."""

from collections.abc import Sequence

import numpy as np

from brachyplan.evaluation.dvh import TABLE_DOSES_GY, StructureIndices
from brachyplan.report.tables.csv_rows import csv_text
from brachyplan.report.text.spreadsheet import tabbed_text


def curves_csv(rows: Sequence[StructureIndices]) -> str:
    """The structures' curves as CSV."""
    header, *lines = _table(rows)
    return csv_text(dict(zip(header, line, strict=True)) for line in lines)


def curves_tabbed(rows: Sequence[StructureIndices], decimal_sign: str) -> str:
    """The same table, for the clipboard."""
    header, *lines = _table(rows)
    return tabbed_text(
        [header, *(["" if value is None else f"{value:.4f}" for value in line] for line in lines)], decimal_sign
    )


def _table(rows: Sequence[StructureIndices]) -> tuple[list[str], *tuple[list[float | None], ...]]:
    """The header, and a line for each dose up to the first that no structure gets. An unknown curve is None."""
    reached = max((np.count_nonzero(row.curve_pct) for row in rows if row.curve_pct is not None), default=0)
    doses_gy = TABLE_DOSES_GY[: reached + 1].tolist()
    curves = [
        [None] * len(doses_gy) if row.curve_pct is None else row.curve_pct[: reached + 1].tolist() for row in rows
    ]
    return ["dose_gy", *(f"{name}_pct" for name in _names(rows))], *map(list, zip(doses_gy, *curves, strict=True))


def _names(rows: Sequence[StructureIndices]) -> list[str]:
    """The structures' names. Those that are alike get their ROI numbers."""
    names = [" ".join(row.structure.name.split()) for row in rows]
    return [
        f"{name} (ROI {row.structure.number})" if names.count(name) > 1 else name
        for name, row in zip(names, rows, strict=True)
    ]
