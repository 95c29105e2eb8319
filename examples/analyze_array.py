"""Run the engine on an array, and on an mne.io.Raw."""

import mne
import numpy as np

import monitor
import streaming

samples_uv = 20 * np.random.default_rng(0).normal(size=(3, 100 * 256))
samples_uv[:, 70 * 256 :] += 30 * np.sin(2 * np.pi * 10 * np.arange(30 * 256) / 256)
names = ["O1", "O2", "Pz"]


def show(record: object) -> None:
    if isinstance(record, monitor.Result) and record.origin == "dimension" and record.time_s == 60:
        print("d2 at 60 s:", record.values["d2"].round(1))


summary = monitor.analyze(streaming.from_array(samples_uv, 256, names), on_record=show)
for alert in summary.alerts:
    print(f"{alert.raised_s:.0f} s, {alert.kind}: {alert.reason}")

raw = mne.io.RawArray(1e-6 * samples_uv, mne.create_info(names, 256, "eeg"), verbose=False)
settings = monitor.Settings({"entropy": {"window_s": 4}})
print(len(monitor.analyze(streaming.from_mne(raw), settings).alerts), "alerts from the Raw")
