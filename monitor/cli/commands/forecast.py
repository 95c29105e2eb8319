"""`eegwatch forecast train` and `test`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli import cohort, full_speed, options
from monitor.cli.choices import chosen_settings
from monitor.cli.console import errors, output, progress
from monitor.cli.patient import chosen_recipe, features_of, timeline_of
from streaming.errors import InputError

if TYPE_CHECKING:
    from monitor.alerts.forecast.model import Model
    from monitor.forecast.walk_forward import WalkForward

forecast = typer.Typer(
    help="Learn a patient's seizure forecast, and test it against chance.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Files = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="One patient's recordings, sessions or folders.")
]
InOrder = Annotated[
    bool, typer.Option("--in-order", help="Ignore start times: the files follow each other as given.")
]


@forecast.command()
def train(
    context: typer.Context,
    files: Files,
    out: Annotated[Path, typer.Option(metavar="MODEL.json", help="The model to write.")],
    horizon: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="The least time from a warning to its seizure; by default 120."),
    ] = None,
    occurrence: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Then the seizure must come within this; by default 600."),
    ] = None,
    postictal: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Left out after each seizure; by default 1800.")
    ] = None,
    measures: Annotated[
        str | None,
        typer.Option(
            metavar="NAMES", help="Some of d2,entropy,ar,coherence,eigenvalues,scaling; by default all."
        ),
    ] = None,
    time_of_day: Annotated[bool, typer.Option("--time-of-day", help="Use the time of day as well.")] = False,
    in_order: InOrder = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an existing model.")] = False,
    config: options.Config = None,
    preset: options.Preset = None,
    rate: options.Rate = None,
    stream: options.Stream = None,
    pick: options.Pick = None,
    drop: options.Drop = None,
    rename: options.Rename = None,
    workers: cohort.Workers = None,
    scheduler: cohort.Scheduler = None,
    fresh: cohort.Fresh = False,
) -> None:
    """Fit a model to one patient's recordings and seizure times."""
    full_speed.prepare(context, files, workers)
    from monitor.export.new_file import check_free
    from monitor.forecast import training
    from monitor.forecast.timeline import join, usual_signal

    recipe = chosen_recipe(horizon, occurrence, postictal, measures, time_of_day)
    check_free(out, overwrite)
    settings = chosen_settings(config, preset, pick, drop, rename)
    timeline, warnings = timeline_of(files, recipe, in_order=in_order, rate_hz=rate, stream=stream)
    if not (config or preset or pick or drop or rename):
        settings = training.settings_of_sessions(timeline) or settings
    if not timeline.seizures:
        raise InputError(
            "These recordings have no seizure times. Put NAME_events.tsv or a CHB-MIT summary beside them, "
            "or mark the seizures in the window."
        )
    job = training.extraction(training.shaping_settings(settings, recipe), recipe, rate, stream)
    pieces = features_of(timeline, job, workers=workers, scheduler=scheduler, resume=not fresh)
    signal = usual_signal(pieces)
    dataset, left_out = join(timeline, pieces, signal, recipe)
    _warn(warnings + left_out + training.absent_measures(dataset, recipe))
    model = training.train(timeline, dataset, signal, settings, recipe)
    training.save_model(model, out, overwrite=overwrite)
    output.print(
        f"{out}: learned from {model.training.seizures} of {len(timeline.seizures)} seizures and "
        f"{model.training.hours:.1f} h of good signal on {len(model.channels)} channels."
    )
    output.print("It stays unarmed until `eegwatch forecast test` shows that it beats chance.")


@forecast.command()
def test(
    context: typer.Context,
    model_path: Annotated[Path, typer.Argument(metavar="MODEL.json", help="It gets the verdict.")],
    files: Files,
    page: Annotated[
        Path | None, typer.Option(metavar="OUT.html", help="The page with the plots; by default MODEL.html.")
    ] = None,
    surrogates: Annotated[
        int | None, typer.Option(metavar="N", min=19, max=100_000, help="At most this many; by default 199.")
    ] = None,
    tried: Annotated[
        int,
        typer.Option(metavar="N", min=1, max=1000, help="How many settings you tried, this one included."),
    ] = 1,
    in_order: InOrder = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an existing page.")] = False,
    rate: options.Rate = None,
    stream: options.Stream = None,
    workers: cohort.Workers = None,
    scheduler: cohort.Scheduler = None,
    fresh: cohort.Fresh = False,
    as_json: options.Json = False,
) -> None:
    """Test a model against chance, forward in time: on its training files, or on later ones."""
    full_speed.prepare(context, files, workers)
    from monitor.alerts.forecast.model import load_model
    from monitor.export.new_file import check_free
    from monitor.forecast import training
    from monitor.forecast.page import write_page
    from monitor.forecast.timeline import join
    from monitor.forecast.walk_forward import run_trial, surrogates_for

    model = load_model(model_path)
    page = page or model_path.with_suffix(".html")
    if page.resolve() == model_path.resolve():
        raise InputError(f"The page would replace the model {model_path}. Give another --page.")
    check_free(page, overwrite)
    recipe = model.recipe
    timeline, warnings = timeline_of(files, recipe, in_order=in_order, rate_hz=rate, stream=stream)
    frozen = training.frozen_predictor(model, timeline)
    if frozen and not (model.training.ended and timeline.ended):
        warnings.append("Without start times, these recordings are taken to be later than those of training.")
    job = training.extraction(model.settings, recipe, rate, stream)
    pieces = features_of(timeline, job, workers=workers, scheduler=scheduler, resume=not fresh)
    dataset, left_out = join(timeline, pieces, (model.channels, model.rate_hz), recipe)
    training.check_features(model, dataset)
    warnings += left_out
    _warn(warnings)
    surrogates = surrogates or surrogates_for(tried)
    with progress() as bar:
        task = bar.add_task("Surrogates", total=surrogates)
        trial = run_trial(
            dataset,
            recipe,
            frozen=frozen,
            surrogates=surrogates,
            tries=tried,
            on_surrogate=lambda: bar.advance(task),
        )
    record = trial.record(simulated=timeline.simulated)
    model = model.model_copy(update={"record": record})
    write_page(page, model_path.name, model, trial, timeline, warnings, overwrite=overwrite)
    training.save_model(model, model_path, overwrite=True)
    if as_json:
        measures, channels = training.carriers(model.predictor)
        fields = {"model": str(model_path), "page": str(page), "sentence": record.sentence}
        shares = {"measures": measures, "channels": channels, "warnings": warnings}
        print(json.dumps({**fields, **record.model_dump(), **trial.fields(), **shares}, allow_nan=False))
    else:
        _print_trial(model, trial, page)


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        errors.print(f"warning: {warning}")


def _print_trial(model: "Model", trial: "WalkForward", page: Path) -> None:
    from monitor.forecast.page import facts

    output.print(model.standing)
    for name, value in {**facts(model, trial), "Plots": page}.items():
        output.print(f"  {name:<28}{value}")
