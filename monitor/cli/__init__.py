"""The `eegwatch` command. Each command is thin, and imports what is heavy only when it runs."""

import importlib
import importlib.util
import io
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from monitor.cli.console import errors
from streaming.errors import InputError

_COMMANDS = {
    "watch": ("demo", "live", "replay"),
    "lsl": ("streams", "play"),
    "analyze": ("analyze",),
    "info": ("info",),
    "simulate": ("simulate",),
    "review": ("review",),
    "session": ("report", "export"),
    "evaluate": ("evaluate",),
    "forecast": ("forecast",),
    "validate": ("validate",),
    "settings": ("settings",),
    "doctor": ("doctor",),
}

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    show_version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """A real-time EEG monitor. Research software, not a medical device.

    Without a command, the window opens on its start page.
    """
    if show_version:
        print(f"eegwatch {version('eegwatch')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        importlib.import_module("monitor.cli.watch").start_page()


for _module, _names in _COMMANDS.items():
    if importlib.util.find_spec(f"monitor.cli.{_module}") is None:
        continue
    for _name in _names:
        _command = getattr(importlib.import_module(f"monitor.cli.{_module}"), _name)
        if isinstance(_command, typer.Typer):
            app.add_typer(_command, name=_name)
        else:
            app.command(_name)(_command)


def main() -> None:
    """Run the command line. Bad input ends in one message on standard error and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A label may hold letters that the console lacks.
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="eegwatch")
    except InputError as error:
        errors.print(f"eegwatch: {error}")
        sys.exit(2)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}." if error.filename else str(error)
        errors.print(f"eegwatch: {cause}")
        sys.exit(2)
