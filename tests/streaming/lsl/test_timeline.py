"""The timing logic, on simulated senders and clocks."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streaming.lsl.cadence import Cadence
from streaming.lsl.timeline import HOLD_S, Timeline

RATE = 250.0
quick = settings(max_examples=12)
seeds = st.integers(0, 2**32 - 1)


def receive(deliveries, rate_hz=RATE, **options):
    """Push `(counter, stamps, arrival_s)`. Returns the timeline, gaps by counter, and longest hold."""
    timeline, placed, arrivals, longest_s = Timeline(rate_hz, 0.0, **options), [], {}, 0.0
    for turn, (counter, stamps, arrival_s) in enumerate(deliveries):
        timeline.push(counter[:, None], stamps, arrival_s)
        arrivals.update(dict.fromkeys(counter.tolist(), arrival_s))
        next_s = deliveries[turn + 1][2] if turn + 1 < len(deliveries) else np.inf
        for now_s in (arrival_s + 0.05 * tick for tick in range(10)):
            if now_s > max(next_s, arrival_s):
                break
            for piece in timeline.release(now_s):
                placed.append(piece)
                longest_s = max(longest_s, now_s - arrivals[piece.samples[0, 0]])
    placed += timeline.release()
    sent = np.concatenate([counter for counter, _, _ in deliveries])
    assert np.array_equal(np.concatenate([piece.samples[:, 0] for piece in placed]), sent)
    return timeline, {int(piece.samples[0, 0]): piece.lost for piece in placed if piece.lost}, longest_s


def cut(counter, size):
    return [counter[first : first + size] for first in range(0, len(counter), size)]


def by_sample_clock(counter, size, true_hz=RATE, origin_s=100.0):
    return [(part, origin_s + part / true_hz, part[-1] / true_hz) for part in cut(counter, size)]


def stamped_when_pushed(parts, delays_s, true_hz=RATE):
    """As liblsl does by default: the last sample gets the time of the push, the others the declared rate."""
    pushed_s = np.maximum.accumulate([part[-1] / true_hz for part in parts] + delays_s)
    return [(p, t - np.arange(len(p))[::-1] / RATE, t) for p, t in zip(parts, pushed_s, strict=True)]


def without(count, losses):
    counter = np.arange(count)
    return np.delete(counter, [at - back for at, lost in losses.items() for back in range(1, lost + 1)])


@given(
    st.dictionaries(st.integers(1, 9).map(lambda k: 500 * k), st.integers(1, 60), max_size=5),
    st.integers(20, 5000),
    st.sampled_from([100.0, 1.8e9]),
)
def test_losses_on_a_sample_clock_are_exact_and_never_held_back(losses, size, origin_s):
    _, gaps, held_s = receive(by_sample_clock(without(5000, losses), size, origin_s=origin_s))
    assert (gaps, held_s) == (losses, 0)


@given(st.sets(st.integers(1, 398), max_size=200), st.integers(1, 400))
def test_a_sender_that_vouches_for_its_clock_has_every_loss_counted(missing, size):
    counter = np.delete(np.arange(400), sorted(missing))
    _, gaps, _ = receive(by_sample_clock(counter, size), exact=True)
    assert sum(gaps.values()) == len(missing)


def test_single_samples_give_the_same_gaps_as_long_chunks():
    counter = without(6000, {700: 3, 5500: 4000})
    assert receive(by_sample_clock(counter, 1))[1] == {700: 3, 5500: 4000}
    assert receive(by_sample_clock(counter, 5000))[1] == {700: 3, 5500: 4000}


@pytest.mark.parametrize("size", [8, 32, 250, 5000])
@pytest.mark.parametrize("jitter_s", [0.001, 0.01, 0.04])
def test_jitter_makes_no_gaps(size, jitter_s):
    parts = cut(np.arange(max(6000, 40 * size)), size)
    delays_s = np.random.default_rng(size).exponential(jitter_s, len(parts))
    timeline, gaps, _ = receive(stamped_when_pushed(parts, delays_s))
    rate = timeline.measured_rate()
    assert gaps == {} and rate.low_hz < 1.001 * RATE and rate.high_hz > 0.999 * RATE


@quick
@given(seeds, st.floats(0.0005, 0.03))
def test_jitter_on_every_sample_makes_no_gaps_and_no_delay(seed, jitter_s):
    random = np.random.default_rng(seed)
    clean = by_sample_clock(np.arange(4000), 25)
    _, gaps, held_s = receive([(c, s + random.normal(0, jitter_s, len(s)), t) for c, s, t in clean])
    assert (gaps, held_s) == ({}, 0)


@quick
@given(st.floats(0.05, 8), st.integers(1, 150))
def test_a_stall_that_is_made_up_is_no_gap(stall_s, at):
    parts = cut(np.arange(5000), 20)
    assert receive(stamped_when_pushed(parts, np.where(np.arange(len(parts)) == at, stall_s, 0)))[1] == {}


@pytest.mark.parametrize("size", [10, 100, 500, 5000])
def test_samples_stamped_in_bursts_make_no_gaps(size):
    parts = cut(np.arange(max(10_000, 12 * size)), size)
    bursts = [(p, p[-1] / RATE + np.arange(size) * 3e-6, p[-1] / RATE) for p in parts]
    timeline, gaps, _ = receive(bursts)
    assert gaps == {}
    assert timeline.measured_rate().hz == pytest.approx(RATE, rel=0.002)


@pytest.mark.parametrize("true_hz", [125, 244, 256, 2500])
@pytest.mark.parametrize("size", [10, 125])
def test_a_wrong_declared_rate_is_measured_and_makes_no_gaps(true_hz, size):
    counter = np.arange(true_hz * 10)
    parts = cut(counter[: len(counter) // size * size], size)
    delays_s = np.random.default_rng(1).exponential(0.001, len(parts))
    for deliveries in (
        stamped_when_pushed(parts, delays_s, true_hz),
        by_sample_clock(counter, size, true_hz),
    ):
        timeline, gaps, _ = receive(deliveries)
        assert gaps == {}
        assert timeline.measured_rate().hz == pytest.approx(true_hz, rel=0.005)


@quick
@given(seeds, st.integers(8, 300), st.integers(10, 60))
def test_a_long_loss_under_jitter_is_found_in_place_within_the_hold(seed, lost_chunks, at):
    parts = cut(without(4500, {(at + lost_chunks) * 10: lost_chunks * 10}), 10)
    delays_s = np.random.default_rng(seed).exponential(0.003, len(parts))
    _, gaps, held_s = receive(stamped_when_pushed(parts, delays_s))
    assert gaps == {(at + lost_chunks) * 10: pytest.approx(lost_chunks * 10, abs=5)}
    assert held_s <= HOLD_S + 0.06


@pytest.mark.parametrize("seed", range(2))
def test_small_losses_under_jitter_are_counted_without_delay(seed):
    losses = dict.fromkeys(range(1500, 14_000, 750), 5)
    parts = cut(without(15_000, losses), 5)
    delays_s = np.random.default_rng(seed).exponential(0.003, len(parts))
    _, gaps, held_s = receive(stamped_when_pushed(parts, delays_s))
    assert len(gaps) == len(losses) and held_s == 0
    assert sum(gaps.values()) == pytest.approx(sum(losses.values()), rel=0.05)
    assert all(0 <= found - true <= 2.5 * RATE for found, true in zip(gaps, losses, strict=True))


@pytest.mark.parametrize("shift_s", [-3600.0, -2.0, 1.8e9])
def test_a_clock_that_is_set_makes_no_gap_and_later_losses_are_still_found(shift_s):
    clean = by_sample_clock(without(5000, {4000: 500}), 10)
    timeline, gaps, _ = receive([(c, s + shift_s * (c >= 1003), t) for c, s, t in clean])
    assert timeline.clock_jumped and gaps == {4000: 500}


@pytest.mark.parametrize("stray", [-50.0, 50.001, np.nan, np.inf])
def test_one_stray_timestamp_is_no_gap(stray):
    clean = by_sample_clock(np.arange(3000), 10)
    assert receive([(c, np.where(c == 1505, s + stray, s), t) for c, s, t in clean])[1] == {}


@given(st.lists(st.lists(st.floats(), min_size=1, max_size=6), min_size=1, max_size=25), st.booleans())
def test_no_timestamps_at_all_can_lose_repeat_or_reorder_samples(blocks, exact):
    ends = np.cumsum([len(block) for block in blocks])
    deliveries = [
        (np.arange(end - len(block), end), np.array(block), 0.3 * turn)
        for turn, (block, end) in enumerate(zip(blocks, ends, strict=True))
    ]
    assert all(lost > 0 for lost in receive(deliveries, exact=exact)[1].values())


def flow(cadence, from_s, to_s):
    for now_s in np.arange(from_s, to_s, 0.05):
        cadence.arrived(0.05, now_s)


def test_a_sender_of_long_chunks_is_overdue_only_once():
    cadence, overdue = Cadence(0.0), []
    for now_s in range(0, 200, 20):
        cadence.arrived(20.0, now_s)
        overdue.append(cadence.overdue(now_s + 20.5))
    assert overdue == [True] + [False] * 9
    assert cadence.overdue(180 + 30)


def test_a_sender_whose_first_long_chunk_took_its_time_is_never_overdue():
    cadence = Cadence(0.0)
    cadence.arrived(20.0, 20.0)
    assert not cadence.overdue(40.5)


def test_neither_a_backlog_nor_a_past_stall_slows_the_watchdog():
    cadence = Cadence(0.0)
    cadence.arrived(60.0, 0.0)
    assert cadence.overdue(2.1)
    flow(cadence, 0, 5)
    cadence.arrived(10.0, 15.0)
    flow(cadence, 15, 19)
    assert cadence.overdue(21.1) and not cadence.overdue(20.5)
