"""BrainVision, EEGLAB, FIF, Nihon Kohden, Persyst and Nicolet, through mne; and any `mne.io.Raw`."""

import re
import threading
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from streaming.channels import describe_channels, listing, printable
from streaming.errors import InputError
from streaming.events import Channel, Marker, Segment
from streaming.limits import check_signal
from streaming.readers.contents import Contents, Read
from streaming.readers.file_sets import VENDORS
from streaming.readers.parser_guard import parsing, unreadable
from streaming.readers.pauses import reading_only, runs_between
from streaming.readers.signal import FileSignal, assemble, boundaries_among
from streaming.recording import Run

_FIFF_VOLT = 107
_TYPES = ("eeg", "ecog", "seeg", "dbs", "ecg", "eog", "emg", "stim", "resp", "gsr", "temperature", "bio")
# Warnings about what eegwatch does not use, or reports itself.
_IRRELEVANT = re.compile(
    r"naming conventions|position|coordinate|montage|head radius|boundary|filter|preload|fiducial|EEG\.data",
    re.IGNORECASE,
)
# mne fills the pauses of an acquisition with zeros, and marks them so.
_PAUSE = "BAD_ACQ_SKIP"


def from_mne(raw: Any) -> FileSignal:
    """Make a recording of an MNE object.

    Parameters
    ----------
    raw : mne.io.Raw
        It is read in pieces, and never changed. Its annotations become markers.

    Returns
    -------
    Recording
        The signal, with EEG in µV.

    Raises
    ------
    InputError
        If `raw` is something else, or is beyond the limits on input.
    """
    if not all(hasattr(raw, name) for name in ("get_data", "annotations", "first_time")):
        raise InputError(
            f"from_mne takes an mne.io.Raw, not {type(raw).__name__}. For arrays, use from_array."
        )
    return assemble(_contents(raw, str(raw.filenames[0] or "mne.io.Raw"), "mne.io.Raw"))


def read_vendor(source: str, header: Path, suffix: str) -> Contents:
    format_name, open_set = VENDORS[suffix]
    with parsing(source, format_name) as warned:
        raw, notices = open_set(header)
        contents = _contents(raw, source, format_name)
        if raw.n_times:
            raw.get_data(start=raw.n_times - 1)  # A truncated data file fails now, not hours into a run.
    return replace(
        contents, notices=[*notices, *contents.notices, *(w for w in warned if not _IRRELEVANT.search(w))]
    )


def _contents(raw: Any, source: str, format_name: str) -> Contents:
    rate_hz = float(raw.info["sfreq"])
    check_signal(source, len(raw.ch_names), rate_hz)
    channels, notices = _channels(raw, in_microvolts=format_name not in ("FIF", "mne.io.Raw"))
    notes = raw.annotations
    markers = [
        Marker(float(onset - raw.first_time), printable(str(label)), float(np.nan_to_num(duration)))
        for onset, duration, label in zip(notes.onset, notes.duration, notes.description, strict=True)
    ]
    joins = sorted(boundaries_among(markers, rate_hz))
    runs = runs_between((m for m in markers if m.label == _PAUSE), int(raw.n_times), rate_hz)
    date, subject = raw.info["meas_date"], raw.info["subject_info"] or {}
    segment = Segment(
        source,
        channels,
        rate_hz,
        # mne labels the recorder's local time as UTC.
        start_time=date and date.replace(tzinfo=None) + timedelta(seconds=raw.first_time),
        patient=printable(
            " ".join(str(subject.get(key) or "") for key in ("his_id", "first_name", "last_name"))
        ),
    )
    read = _reader(raw, runs, joins, source, format_name)
    return Contents(format_name, segment, runs, read, markers, notices)


def _channels(raw: Any, *, in_microvolts: bool) -> tuple[tuple[Channel, ...], list[str]]:
    """In a format whose values are `in_microvolts`, mne divides counts and codes by a million too."""
    types = raw.get_channel_types()
    # `misc` is what mne.create_info gives when it is told nothing.
    untyped = set(types) <= {"misc", "stim"}
    units = ["V" if channel["unit"] == _FIFF_VOLT else "" for channel in raw.info["chs"]]
    declared = ["" if untyped and kind == "misc" else kind if kind in _TYPES else "misc" for kind in types]
    described, notices = describe_channels(len(types), raw.ch_names, units, declared)
    channels, bad = [], []
    for channel, name, kind, unit in zip(described, raw.ch_names, types, units, strict=True):
        if channel.kind == "eeg" and name in raw.info["bads"]:
            channel = replace(channel, kind="other", reason="the file marks it as bad")
            bad.append(channel.name)
        elif channel.kind in ("trigger", "counter") and in_microvolts and unit and kind != "stim":
            channel = replace(channel, gain=1e6)
        channels.append(channel)
    if bad:
        notices.append(f"Marked as bad, and not analysed unless picked: {listing(bad)}.")
    return tuple(channels), notices


def _reader(raw: Any, runs: Sequence[Run], joins: Sequence[int], source: str, format_name: str) -> Read:
    """Reads around pauses, and never across a join, where mne's Nihon Kohden reader loses its place."""
    lock, pieces = threading.Lock(), list[Run]()
    for run in runs:
        end = run.position + run.count
        edges = [run.position, *joins[bisect_right(joins, run.position) : bisect_left(joins, end)], end]
        pieces += (Run(start, stop - start) for start, stop in pairwise(edges))

    def read(first: int, count: int) -> Any:
        try:
            with lock:
                return raw.get_data(start=first, stop=first + count)
        except Exception as error:
            raise unreadable(source, format_name, error) from error

    return reading_only(pieces, read)
