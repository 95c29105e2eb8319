"""`eegwatch analyze`."""

import math
from dataclasses import replace
from typing import Annotated

import typer

from monitor.cli import cohort, full_speed, options
from monitor.cli.choices import chosen_settings, with_forecast
from monitor.cli.console import errors, progress
from monitor.cli.outcome import print_summary
from streaming.errors import InputError


def analyze(
    context: typer.Context,
    files: cohort.Files,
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
    workers: cohort.Workers = None,
    scheduler: cohort.Scheduler = None,
    fresh: cohort.Fresh = False,
    as_json: options.Json = False,
    headless: Annotated[bool, typer.Option("--headless", hidden=True)] = True,
) -> None:
    """Run the engine on recordings at full speed, without a window."""
    full_speed.prepare(context, files, workers)
    from monitor.batch import analyze_files, find_recordings
    from monitor.batch import recording as batch
    from monitor.core.compilation import announce_compilation
    from monitor.session.sources import open_source, recorded_settings

    paths = find_recordings(files)
    settings = chosen_settings(config, preset, pick, drop, rename)
    settings = with_forecast(settings, forecast, insist=insist, precursors=precursors)
    prefer_recorded = not (config or preset or pick or drop or rename or forecast or precursors)
    if len(paths) == 1 and scheduler is None:
        announce_compilation(errors.print)
        with open_source(paths[0], rate_hz=rate, stream=stream) as recording, progress() as bar:
            settings = (recorded_settings(recording) if prefer_recorded else None) or settings
            task = bar.add_task(paths[0].name, total=min(recording.duration_s, duration or math.inf))
            summary = batch.analyze(
                recording,
                settings,
                session=session,
                duration_s=duration,
                on_progress=lambda time_s: bar.update(task, completed=time_s),
                workers=workers,
            )
        print_summary(replace(summary, source=str(paths[0])), as_json=as_json)
        return
    if session:
        raise InputError("A session holds one recording. With --session, give one FILE and no --scheduler.")
    watch = cohort.CohortProgress(len(paths))
    outcomes = analyze_files(
        paths,
        settings,
        prefer_recorded=prefer_recorded,
        rate_hz=rate,
        stream=stream,
        duration_s=duration,
        workers=workers,
        scheduler=scheduler,
        resume=not fresh,
        on_done=watch.on_done,
        on_notice=watch.on_notice,
    )
    with watch.results(outcomes) as summaries:
        for summary in summaries:
            print_summary(summary, as_json=as_json)
