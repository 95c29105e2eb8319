"""Add an estimator of one's own. The session, the export and the report need no code for it."""

import numpy as np

import monitor
import replay_data
from estimators import Estimate, Estimator, EstimatorSettings, NotReady, Output, Window


class LineLengthSettings(EstimatorSettings, frozen=True):
    window_s: float = 4.0
    hop_s: float = 1.0


class LineLength(Estimator[LineLengthSettings]):
    name = "line_length"
    settings_type = LineLengthSettings
    outputs = (Output("length", "µV/s", "How far the trace travels in a second.", trend=True),)

    def update(self, window: Window) -> Estimate | NotReady:
        if not window.usable.any():
            return NotReady("no channel is usable")
        return Estimate({"length": np.abs(np.diff(window.samples)).mean(axis=1) * self.signal.rate_hz})


recording = replay_data.simulate("bedside", duration_s=20)
monitor.analyze(recording, estimators=[LineLength], session="line_length.eegwatch")
with monitor.Session("line_length.eegwatch") as session:
    times_s, lengths = session.series("line_length", "length")
print(f"{len(times_s)} results on {lengths.shape[1]} channels")
