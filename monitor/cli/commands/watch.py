"""`eegwatch demo`, `live` and `replay`, and the start page."""

import logging
import math
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli import options
from monitor.cli.choices import chosen_settings, with_forecast
from monitor.cli.console import errors
from monitor.cli.outcome import print_summary
from monitor.cli.terminal import outlive_the_terminal
from monitor.runtime.unattended.log import log_crashes
from streaming.errors import InputError

if TYPE_CHECKING:
    from monitor.runtime.live import Monitor
    from monitor.runtime.replay import Replay
    from monitor.settings import Settings

# A run of a set length is a script's, and a script should not wait for ever for its stream.
_TIMEOUT_WITH_DURATION_S = 10.0
_log = logging.getLogger(__name__)

Publish = Annotated[
    bool, typer.Option("--publish", help="Send results and alerts out as LSL streams, unencrypted.")
]


def with_urls(settings: "Settings", urls: list[str] | None) -> "Settings":
    """The settings with the URLs of `--notify` added to their own. A bad one is refused here."""
    from monitor.runtime.notification import check_urls
    from monitor.settings.sections import NotifySettings

    if urls:
        own = settings.section("notify", NotifySettings)
        # A section that is turned off stays unused, and must not silence the URLs that were asked for.
        kept = own if own.enabled else NotifySettings()
        values = {"enabled": True, "heartbeat_url": kept.heartbeat_url}
        settings = settings.changed({"notify": {**values, "urls": list(dict.fromkeys([*kept.urls, *urls]))}})
    check_urls(settings.section("notify", NotifySettings))
    return settings


def start_page() -> None:
    from monitor.display.probe import display_problem

    if problem := display_problem():
        raise InputError(f"{problem} `eegwatch --help` lists the commands that need no window.")
    from monitor.display.app import run_window

    outlive_the_terminal()
    log_crashes()
    run_window(None, chosen_settings(None, None))


def demo(
    scenario: Annotated[str, typer.Argument(help="A built-in scenario.")] = "bedside",
    seed: Annotated[int, typer.Option(min=0, help="Another seed gives another patient.")] = 0,
    speed: options.Speed = 1.0,
    headless: options.Headless = False,
    duration: options.Duration = None,
    session: options.SessionPath = None,
    config: options.Config = None,
    preset: options.Preset = None,
    bed: options.Bed = "",
    notify: options.Notify = None,
    sound: options.Sound = True,
    as_json: options.Json = False,
) -> None:
    """Monitor a simulated patient, through a real LSL connection on this machine."""
    from monitor.runtime.launch import start_demo

    settings = with_urls(chosen_settings(config, preset), notify)
    _watch(
        lambda: start_demo(
            scenario,
            settings,
            seed=seed,
            speed=speed,
            session=session,
            duration_s=duration,
            bed=bed,
            sound=sound,
        ),
        headless=headless,
        timed=duration is not None,
        as_json=as_json,
    )


def live(
    stream: Annotated[
        str | None, typer.Option(metavar="NAME", help="The EEG stream's name or source id.")
    ] = None,
    markers: Annotated[str | None, typer.Option(metavar="NAME", help="The marker stream.")] = None,
    headless: options.Headless = False,
    duration: options.Duration = None,
    timeout: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", callback=options.positive, help="Give up if no samples come."),
    ] = None,
    session: options.SessionPath = None,
    record: Annotated[bool, typer.Option(help="Record a session.")] = True,
    resume: Annotated[
        bool, typer.Option("--resume", help="If --session exists, go on with it and with its baselines.")
    ] = False,
    rollover_hours: Annotated[
        float | None,
        typer.Option(metavar="HOURS", callback=options.positive, help="Begin a new file this often."),
    ] = None,
    rollover_mb: Annotated[
        float | None,
        typer.Option(metavar="MB", callback=options.positive, help="Begin a new file at this size."),
    ] = None,
    config: options.Config = None,
    preset: options.Preset = None,
    rate: options.Rate = None,
    pick: options.Pick = None,
    drop: options.Drop = None,
    rename: options.Rename = None,
    forecast: options.Forecast = None,
    insist: options.Insist = False,
    precursors: options.Precursors = False,
    publish: Publish = False,
    bed: options.Bed = "",
    notify: options.Notify = None,
    sound: options.Sound = True,
    as_json: options.Json = False,
) -> None:
    """Monitor and record a live LSL stream."""
    from monitor.runtime.launch import start_live
    from monitor.session.parts import Rollover

    if resume and not session:
        raise InputError("--resume takes up a recording. Name it with --session PATH.")
    if (rollover_hours or rollover_mb) and not record:
        raise InputError("A rollover and --no-record contradict each other. Leave one out.")
    if session and not record:
        raise InputError("--session and --no-record contradict each other. Leave one out.")
    settings = with_urls(chosen_settings(config, preset, pick, drop, rename), notify)
    settings = with_forecast(settings, forecast, insist=insist, precursors=precursors)
    _watch(
        lambda: start_live(
            settings,
            stream=stream,
            markers=markers,
            session=session,
            record=record,
            rollover=Rollover(
                rollover_hours and 3600 * rollover_hours,
                math.ceil(1e6 * rollover_mb) if rollover_mb else None,
            ),
            resume=resume,
            rate_hz=rate,
            duration_s=duration,
            timeout_s=timeout or (duration and _TIMEOUT_WITH_DURATION_S),
            publish="eegwatch" if publish else None,
            bed=bed,
            sound=sound,
        ),
        headless=headless,
        timed=duration is not None,
        as_json=as_json,
    )


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording or a session.")],
    speed: options.Speed = 1.0,
    headless: options.Headless = False,
    duration: options.Duration = None,
    session: options.SessionPath = None,
    config: options.Config = None,
    preset: options.Preset = None,
    rate: options.Rate = None,
    stream: options.Stream = None,
    pick: options.Pick = None,
    drop: options.Drop = None,
    rename: options.Rename = None,
    forecast: options.Forecast = None,
    insist: options.Insist = False,
    precursors: options.Precursors = False,
    publish: Publish = False,
    bed: options.Bed = "",
    notify: options.Notify = None,
    sound: options.Sound = True,
    as_json: options.Json = False,
) -> None:
    """Monitor a recording as a simulated stream."""
    from monitor.runtime.launch import start_replay

    settings = with_urls(chosen_settings(config, preset, pick, drop, rename), notify)
    settings = with_forecast(settings, forecast, insist=insist, precursors=precursors)
    _watch(
        lambda: start_replay(
            file,
            settings,
            prefer_recorded=not (config or preset or pick or drop or rename or forecast or precursors),
            speed=speed,
            session=session,
            rate_hz=rate,
            stream=stream,
            duration_s=duration,
            publish="eegwatch" if publish else None,
            bed=bed,
            sound=sound,
        ),
        headless=headless,
        timed=duration is not None,
        as_json=as_json,
        source=str(file),
    )


def _watch(
    start: Callable[[], "Monitor | Replay"], *, headless: bool, timed: bool, as_json: bool, source: str = ""
) -> None:
    from monitor.cli.status import show_status
    from monitor.core.compilation import announce_compilation
    from monitor.display.probe import display_problem, has_display

    windowed = not headless and has_display()
    if windowed and (problem := display_problem()):
        raise InputError(problem)
    outlive_the_terminal()
    log_crashes()
    # The analysis must not wait for a terminal that has stopped reading.
    announce_compilation(
        lambda text: threading.Thread(target=errors.print, args=(text,), daemon=True).start()
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    feed = start()
    try:
        _log.info("Monitoring starts. Its session is %s.", feed.snapshot().session or "not recorded")
        with suppress(KeyboardInterrupt):
            if windowed:
                from monitor.display.app import run_window

                if path := feed.snapshot().session:
                    errors.print(f"Recording to {path}")
                run_window(feed, feed.settings, close_when_ended=timed or as_json)
            else:
                show_status(
                    feed, opening="" if headless else "There is no display, so the status is shown here."
                )
    finally:
        # Closing takes a few seconds at most, and a second Ctrl-C must not cut the session short.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        printed = () if windowed else feed.snapshot().warnings
        feed.close()
        _log.info("Monitoring has ended. %s", feed.error or "")
    if feed.error and (path := feed.snapshot().session) and path.exists():
        errors.print(f"What was recorded is in {path}")
    if isinstance(feed.error, InputError | OSError):
        raise feed.error
    if (summary := feed.summary()).channels or as_json:
        print_summary(replace(summary, source=source or summary.source), as_json=as_json, printed=printed)
    if feed.error:
        errors.print(f"eegwatch: {feed.error}")
        raise typer.Exit(1)
