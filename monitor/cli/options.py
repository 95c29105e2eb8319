"""Options that several commands share."""

import math
from pathlib import Path
from typing import Annotated

import typer

LONGEST_BED_NAME = 100


def positive(value: float | None) -> float | None:
    if value is not None and not (math.isfinite(value) and value > 0):
        raise typer.BadParameter(f"{value:g} is not a number above 0.")
    return value


def bed_name(value: str) -> str:
    if len(value) > LONGEST_BED_NAME or not value.isprintable() or (value and not value.strip()):
        raise typer.BadParameter(f"A bed's name is 1 to {LONGEST_BED_NAME} printable characters on one line.")
    return value.strip()


Json = Annotated[bool, typer.Option("--json", help="Print one JSON line per result, and nothing else.")]
Headless = Annotated[bool, typer.Option("--headless", help="Show a status in the terminal, not a window.")]
Duration = Annotated[
    float | None, typer.Option(metavar="SECONDS", callback=positive, help="End after this much signal.")
]
Speed = Annotated[float, typer.Option(metavar="X", callback=positive, help="Times real time.")]
Rate = Annotated[
    float | None, typer.Option(metavar="HZ", callback=positive, help="The sampling rate, if absent or wrong.")
]
Stream = Annotated[
    str | None, typer.Option(metavar="NAME", help="The stream or variable to read, if a file has several.")
]
SessionPath = Annotated[Path | None, typer.Option(metavar="PATH", help="Record to this new session file.")]
Config = Annotated[Path | None, typer.Option(metavar="FILE.toml", help="A settings file.")]
Preset = Annotated[str | None, typer.Option(metavar="NAME", help="A preset of settings.")]
Pick = Annotated[
    list[str] | None, typer.Option(metavar="CHANNELS", help="Analyse only these, separated by commas.")
]
Drop = Annotated[list[str] | None, typer.Option(metavar="CHANNELS", help="Do not analyse these.")]
Rename = Annotated[list[str] | None, typer.Option(metavar="OLD=NEW", help="Rename channels.")]
Forecast = Annotated[Path | None, typer.Option(metavar="MODEL.json", help="Run this patient's forecast.")]
Insist = Annotated[bool, typer.Option("--insist", help="Arm a forecast that has not beaten chance.")]
Precursors = Annotated[
    bool, typer.Option("--precursors", help="Watch for a fall in d2 or coherence. Unvalidated.")
]
Bed = Annotated[
    str,
    typer.Option(
        metavar="NAME",
        callback=bed_name,
        show_default=False,
        help="Name the bed in the window, the session, messages and published streams.",
    ),
]
Notify = Annotated[
    list[str] | None, typer.Option(metavar="URL", help="Send alarms to this Apprise URL. It may be repeated.")
]
Sound = Annotated[bool, typer.Option(help="Sound the alarms on this computer.")]
