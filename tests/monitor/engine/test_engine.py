import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimators.protocol import Estimate, Estimator, Output
from monitor.alerts.rule import Rule
from monitor.core.records import Action, Alert, Layout, Result, RuleStatus
from monitor.engine import Engine, rerun
from monitor.settings import Settings
from replay_data.catalog import simulate
from streaming.errors import InputError
from streaming.events import Channel, Chunk, Link, Marker, Notice, Segment
from streaming.preprocessing.flags import Flag
from tests.signals import chunks, comparable, noise, only, results, run, segment_of

SHORT = {"window_s": 4, "hop_s": 1}


def alerts(records):
    return list({r.id: r for r in records if isinstance(r, Alert)}.values())


def flags(records):
    return np.array([r.values["flags"] for r in results(records, "quality")])


class Probe(Estimator):
    """Hands its windows back."""

    name = "probe"
    outputs = (Output("mean", "uV", "The mean."),)

    def update(self, window):
        return Estimate({"mean": window.samples.mean(axis=1)}, replace(window, samples=window.samples.copy()))


@pytest.fixture(scope="module")
def bedside():
    simulation = simulate("bedside", duration_s=160)
    samples = simulation.read(0, 160 * 256)
    return simulation.segment, samples, run(Engine(), [simulation.segment, Chunk(samples, 0)])


def test_every_result_and_alert_is_the_same_for_any_chunking_and_any_number_of_threads(bedside):
    segment, samples, whole = bedside
    sizes = np.random.default_rng(0).choice([1, 2, 7, 100, 256, 5120], size=10_000)
    assert comparable(run(Engine(workers=1), [segment, *chunks(samples, sizes)])) == comparable(whole)
    assert alerts(whole)
    assert all(results(whole, name) for name in ("dimension", "ar", "entropy", "synchrony", "scaling"))


def test_no_result_uses_a_later_sample(bedside):
    segment, samples, whole = bedside
    changed = samples[:, : 40 * 256].copy()
    changed[:, 30 * 256 :] *= -7
    early = [
        [r for r in records if isinstance(r, Result) and r.time_s <= 30]
        for records in (whole, run(Engine(), [segment, Chunk(changed, 0)]))
    ]
    assert comparable(early[0]) == comparable(early[1])


def test_the_rules_alone_give_the_same_alerts_from_the_results(bedside):
    stored = [replace(r, detail=None) if isinstance(r, Result) else r for r in bedside[2]]
    assert rerun(stored) == sorted(alerts(bedside[2]), key=lambda alert: (alert.raised_s, alert.id))


@settings(max_examples=15)
@given(
    sizes=st.lists(st.integers(1, 900), min_size=1, max_size=9), rate_hz=st.sampled_from([173.61, 500, 1000])
)
def test_chunking_does_not_matter_with_decimation_gaps_and_missing_values(sizes, rate_hz):
    samples = noise(2, int(7 * rate_hz))
    samples[0, 300:310] = np.nan
    samples[1, 900] = np.inf
    before, after = np.split(samples, [int(3 * rate_hz) - 5], axis=1)

    def outcome(sizes):
        items = [
            *chunks(before, itertools.cycle(sizes)),
            *chunks(after, itertools.cycle(sizes), int(3.1 * rate_hz)),
        ]
        return comparable(run(Engine(only("entropy", entropy=SHORT)), [segment_of(2, rate_hz), *items]))

    assert outcome([size + 20 for size in sizes]) == outcome([10**6])


def test_a_short_gap_is_bridged_and_flagged_and_a_long_one_restarts_the_windows():
    samples, engine = noise(1, 128 * 6), Engine(only("entropy", entropy=SHORT))
    items = [segment_of(1), Chunk(samples, 0), Chunk(samples, 128 * 6 + 8), Chunk(samples, 128 * 20)]
    records = run(engine, items)
    assert [r.time_s for r in results(records, "entropy")] == [*range(4, 13), 24, 25, 26]
    assert np.flatnonzero(flags(records) & Flag.BRIDGED).tolist() == [6]
    assert [r.time_s for r in records if isinstance(r, Result) and r.not_ready][-1] == 21


@pytest.mark.parametrize("fault", [np.nan, np.inf, 1e300, 0.0])
def test_a_broken_channel_is_left_out_until_it_recovers_and_the_others_go_on(fault):
    clean, settings = noise(3, 128 * 20), only("entropy", entropy=SHORT)
    broken = clean.copy()
    broken[1, 128 * 6 : 128 * 9] = fault
    good, bad = (
        np.array(
            [
                r.values["fourier"]
                for r in results(run(Engine(settings), [segment_of(), Chunk(x, 0)]), "entropy")
            ]
        )
        for x in (clean, broken)
    )
    np.testing.assert_array_equal(bad[:, [0, 2]], good[:, [0, 2]])
    assert (np.flatnonzero(np.isnan(bad[:, 1])) + 4).tolist() == [7, 8, 9, 10, 11, 12]


def test_integer_samples_with_a_large_offset_give_the_results_of_the_plain_signal():
    counts = np.round(noise(2, 128 * 8)).astype(np.int32)
    scaled = replace(segment_of(2), channels=(Channel("a", gain=2.0), Channel("b", gain=2.0)))
    plain, offset = (
        results(run(Engine(only("entropy")), [segment, Chunk(x, 0)]), "entropy")[0].values["fourier"]
        for segment, x in ((segment_of(2), 2.0 * counts), (scaled, counts + 30_000))
    )
    np.testing.assert_allclose(offset, plain, rtol=1e-6)


def test_a_window_holds_the_right_samples_markers_and_copies():
    samples = noise(3, 128 * 18)
    samples[2] = -samples[0]
    unfiltered = only(analysis={"highpass_hz": 0, "notch_hz": []})
    items = [segment_of(), Marker(1.0, "old"), Marker(10.5, "tone"), Chunk(samples, 0)]
    window = results(run(Engine(unfiltered, estimators=[Probe]), items), "probe")[-1].detail
    np.testing.assert_array_equal(window.samples, samples[:, 256:])
    assert window.markers == ((int(8.5 * 128), "tone"),)
    assert window.distinct.tolist() == [True, True, False]
    assert window.continues


def test_only_eeg_channels_are_analysed_and_a_signal_without_any_is_refused():
    mixed = Segment("x", (Channel("Cz"), Channel("ECG", "ecg")), 128.0)
    assert Engine(only()).push(mixed)[0].channels == ("Cz",)
    with pytest.raises(InputError, match="--pick"):
        Engine(only()).push(replace(mixed, channels=mixed.channels[1:]))


def test_an_estimator_or_rule_that_raises_takes_down_nothing_else():
    class Brittle(Probe):
        def update(self, window):
            return 1 / 0 if window.end_s < 20 else super().update(window)

    class Blind(Rule):
        kind, name = "forecast", "blind_rule"

        def step(self, moment):
            raise KeyError("oops")

    items = [segment_of(), Chunk(noise(3, 128 * 22), 0)]
    records = run(Engine(only("entropy"), estimators=[Brittle], rules=[Blind]), items)
    blind, brittle = alerts(records)
    assert (brittle.kind, brittle.raised_s, brittle.ended_s) == ("technical", 16, 20)
    assert "ZeroDivisionError" in brittle.reason
    assert (blind.kind, blind.ended_s) == ("technical", None)
    assert comparable(results(records, "entropy")) == comparable(
        results(run(Engine(only("entropy")), items), "entropy")
    )


def test_a_lost_stream_is_an_alert_until_samples_return():
    samples = noise(3, 256)
    items = [segment_of(), Chunk(samples, 0), Link("lost"), Link("connected"), Chunk(samples, 128 * 9)]
    (alert,) = alerts(run(Engine(only()), items))
    assert (alert.kind, alert.raised_s, alert.ended_s) == ("technical", 2, 9)


def test_too_few_good_channels_is_an_alert_and_excluded_ones_do_not_count():
    samples = noise(3, 128 * 20)
    samples[1:, 128 * 2 : 128 * 10] = 0
    (alert,) = alerts(run(Engine(only()), [segment_of(), Chunk(samples, 0)]))
    assert (alert.kind, alert.channels, alert.raised_s, alert.ended_s) == ("technical", ("c1", "c2"), 5, 13)
    records = run(Engine(only()), [segment_of(), Action("exclude", 0, "c1"), Chunk(samples, 0)])
    assert not alerts(records)
    assert (flags(records)[:, 1] & Flag.EXCLUDED).all()


@pytest.mark.parametrize(
    ("item", "relearns"),
    [
        (Action("reset_baseline", 60), True),
        (segment_of(2, 100.0, start_s=70.0), True),
        (Action("configure", 60, Settings({"entropy": {"window_s": 4}}).to_toml()), True),
        (Action("configure", 60, Settings({"trials": {"marker": "tone"}}).to_toml()), False),
    ],
)
def test_baselines_start_again_only_when_their_input_changes(item, relearns):
    engine = Engine()
    records = run(engine, [segment_of(2), Chunk(noise(2, 128 * 50), 0)])
    states = {r.kind: r.state for r in records if isinstance(r, RuleStatus)}
    assert states["nonstationarity"] == states["seizure"] == "armed"
    after = [r.kind for r in engine.push(item) if isinstance(r, RuleStatus) and r.state == "learning"]
    assert ("nonstationarity" in after) == relearns


def test_a_changed_estimator_starts_at_once_from_the_signal_so_far():
    engine, samples = Engine(only("entropy")), noise(1, 128 * 10)
    run(engine, [segment_of(1), Chunk(samples, 0)])
    change = Action("configure", 10, only("entropy", entropy=SHORT).to_toml())
    records = run(engine, [change, Chunk(samples[:, :128], 1280)])
    assert next(r for r in records if isinstance(r, Layout)).hops_s["entropy"] == 1
    assert [r.time_s for r in results(records, "entropy")] == [11]


def test_impossible_new_settings_change_nothing_and_a_stream_that_no_longer_fits_is_an_alert():
    engine = Engine(only("entropy", analysis={"montage": "average"}))
    engine.push(segment_of())
    (notice,) = engine.push(Action("configure", 0, '[analysis]\nmontage = "bipolar"'))
    assert isinstance(notice, Notice)
    assert results(engine.push(Chunk(noise(3, 1024), 0)), "entropy")
    (alert,) = alerts(run(engine, [segment_of(1, start_s=9.0), Chunk(noise(1, 1024), 0)]))
    assert "Nothing is being analysed" in alert.reason


def test_a_thinned_estimator_gives_the_same_values_less_often():
    items = [segment_of(1), Chunk(noise(1, 128 * 40), 0)]
    full, thinned = Engine(only("ar")), Engine(only("ar"))
    thinned.deferred.dispatcher.strides = {"ar": 4}
    every = {r.time_s: r.values["artefact"] for r in results(run(full, items), "ar")}
    assert [r.time_s for r in results(run(thinned, items), "ar")] == list(every)[3::4]


@pytest.mark.parametrize(
    ("settings", "channels", "cause"),
    [
        (only("dimension", dimension={"window_s": 600}), 1, "over the limit of 65,536"),
        (only("dimension", dimension={"window_s": 2, "hop_s": 1}), 1, "too few pairs"),
        (only("synchrony"), 1200, "would take over 512 MB"),
    ],
)
def test_an_estimator_that_a_limit_or_a_setting_stops_is_warned_of(settings, channels, cause):
    (notice,) = [r for r in Engine(settings).push(segment_of(channels)) if isinstance(r, Notice)]
    assert "is left out" in notice.text and cause in notice.text


def test_estimators_that_need_another_montage_are_left_out_without_a_warning():
    records = Engine().push(segment_of(1))
    assert any(isinstance(r, Result) and r.origin == "asymmetry" and r.not_ready for r in records)
    assert not [r for r in records if isinstance(r, Notice)]
