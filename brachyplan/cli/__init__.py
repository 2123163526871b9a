"""The command line: a thin face on the workflow.

Begin with `commands/plans.py`. The flags that commands share are in `options.py`, and what they print in
`printing.py`.
"""

from brachyplan.cli.entry import main

__all__ = ["main"]
