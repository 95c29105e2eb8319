"""The list of commands, and how their errors end."""

import io
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from monitor.cli.commands.analyze import analyze
from monitor.cli.commands.doctor import doctor
from monitor.cli.commands.evaluate import evaluate
from monitor.cli.commands.forecast import forecast
from monitor.cli.commands.info import info
from monitor.cli.commands.lsl import play, streams
from monitor.cli.commands.review import review
from monitor.cli.commands.session import export, report
from monitor.cli.commands.settings import settings
from monitor.cli.commands.simulate import simulate
from monitor.cli.commands.validate import validate
from monitor.cli.commands.watch import demo, live, replay, start_page
from monitor.cli.console import errors
from monitor.runtime.unattended.log import logging_to_file
from streaming.errors import InputError

# The root of the errors of usage. It is Click's class up to typer 0.25, and typer's own from then on.
_USAGE_ERROR: type[Exception] = next(kind for kind in typer.BadParameter.mro() if Exception in kind.__bases__)

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["--help", "-h"]},
)


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    show_version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """A real-time EEG monitor. Research software, not a medical device.

    Without a command, the window opens on its start page.
    """
    if show_version:
        from importlib.metadata import version

        print(f"eegwatch {version('eegwatch')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        start_page()


app.command()(demo)
app.command()(live)
app.command()(replay)
app.command()(streams)
app.command()(play)
app.command()(analyze)
app.command()(info)
app.command()(simulate)
app.command()(review)
app.command()(report)
app.command()(export)
app.command()(evaluate)
app.add_typer(forecast, name="forecast")
app.command()(validate)
app.command()(settings)
app.command()(doctor)


def run(arguments: Sequence[str] | None = None) -> int:
    """The command's exit status. Bad input ends in one message on standard error, and status 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A label may hold letters that the console lacks.
            stream.reconfigure(errors="backslashreplace")
    with logging_to_file():
        try:
            return app(arguments, prog_name="eegwatch", standalone_mode=False) or 0
        except _USAGE_ERROR as error:
            message = _usage_message(error)
        except InputError as error:
            message = str(error)
        except OSError as error:
            message = f"{error.filename}: {error.strerror}." if error.filename else str(error)
    errors.print(f"eegwatch: {message}")
    return 2


def _usage_message(error: Any) -> str:
    cause = error.format_message()
    if cause.startswith("Usage:"):  # A group of commands that is given none answers with its help.
        return f"Missing command.\n{cause}"
    command = context.command_path if (context := getattr(error, "ctx", None)) else "eegwatch"
    return f"{cause}{'' if cause.endswith(('.', '?')) else '.'} See `{command} --help`."
