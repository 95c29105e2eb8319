import numpy as np
import pytest
from scipy.signal import welch

from replay_data.catalog import simulate


@pytest.mark.parametrize("seed", range(4))
def test_the_patient_has_eleven_seizures_at_irregular_times_each_after_a_build_up(seed):
    truth = simulate("patient", seed=seed).truth
    onsets_s = [event.onset_s for event in truth if event.kind == "seizure"]
    assert len(onsets_s) == 11 and np.ptp(np.diff(onsets_s)) > 2400
    ends_s = [event.onset_s + event.duration_s for event in truth if event.kind == "forecast"]
    assert ends_s[:11] == onsets_s


def test_the_build_up_adds_theta_at_its_focus_and_not_far_from_it():
    patient = simulate("patient")
    event = patient.truth[0]

    def theta(start_s):
        hz, power = welch(patient.excerpt(start_s, start_s + 300).samples, 128)
        return power[:, (hz >= 4) & (hz <= 7)].sum(axis=1)

    gain = dict(
        zip(patient.segment.names, theta(event.onset_s + 300) / theta(event.onset_s - 300), strict=True)
    )
    assert event.channels == ("C3",) and gain["C3"] > 1.8 and 0.7 < gain["O2"] < 1.3
