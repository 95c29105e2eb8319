"""`eegwatch analyze`."""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli import options
from monitor.cli.choices import chosen_settings
from monitor.cli.outcome import print_summary
from streaming.errors import InputError


def analyze(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recordings or sessions.")],
    duration: options.Duration = None,
    session: options.SessionPath = None,
    config: options.Config = None,
    preset: options.Preset = None,
    rate: options.Rate = None,
    stream: options.Stream = None,
    pick: options.Pick = None,
    drop: options.Drop = None,
    rename: options.Rename = None,
    as_json: options.Json = False,
    headless: Annotated[bool, typer.Option("--headless", hidden=True)] = True,
) -> None:
    """Run the engine on recordings at full speed, without a window."""
    from monitor import batch
    from monitor.sources import open_source

    if session and len(files) > 1:
        raise InputError("A session holds one recording. Give one FILE with --session.")
    settings = chosen_settings(config, preset, pick, drop, rename)
    for file in files:
        with open_source(file, rate_hz=rate, stream=stream) as recording:
            summary = batch.analyze(recording, settings, session=session, duration_s=duration)
        print_summary(summary, as_json=as_json)
