"""Where the program starts, and where errors become messages and exit codes."""

import atexit
import gc
import io
import sys
from collections.abc import Sequence

import typer

from brachyplan.cli.ascii_fallback import spell_out_on
from brachyplan.cli.commands.plans import app
from brachyplan.model.errors import InputError

_BAD_INPUT = 2
_OWN_FLAGS = ("--help", "-h", "--version")


def collect_seldom() -> None:
    """Make garbage collections rare. Going through the libraries' many lasting objects would cost most of a second."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, by default from `sys.argv`. It always ends in `SystemExit`, with code 2 for bad input."""
    collect_seldom()
    words = list(sys.argv[1:] if arguments is None else arguments)
    commands = {command.name for command in app.registered_commands}
    if not words or words[0] not in (*commands, *_OWN_FLAGS):
        words.insert(0, "window")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            spell_out_on(stream)
    try:
        app(words, prog_name="brachyplan")
    except InputError as error:
        typer.echo(str(error), err=True)
        sys.exit(_BAD_INPUT)
    except OSError as error:
        if error.filename is None:
            raise
        typer.echo(f"{error.filename} cannot be used: {error.strerror}. Check the path.", err=True)
        sys.exit(_BAD_INPUT)
