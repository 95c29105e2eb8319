"""liblsl reads its configuration once, so each case has a process of its own."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from streaming.lsl.network import confine_to_loopback

PRELUDE = """
from streaming.lsl.network import confine_to_loopback, library
def session():
    lsl = library()
    outlet = lsl.StreamOutlet(lsl.StreamInfo("a", "", 1, 0, "int8", ""))
    return outlet.get_info().session_id()
"""


@pytest.fixture
def run(tmp_path):
    """Runs code with a lab's configuration, which stays on loopback and says nothing of logging."""
    text = re.sub(r"\[log\]\nlevel.*\n", "", Path(os.environ["LSLAPICFG"]).read_text(encoding="utf-8"))

    def in_a_lab(code, extra=""):
        path = tmp_path / "lab.cfg"
        path.write_text(re.sub("SessionID.*", "SessionID = lab", text) + extra, encoding="utf-8")
        environment = {**os.environ, "LSLAPICFG": str(path)}
        command = [sys.executable, "-c", PRELUDE + code]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        return done.stdout.split(), done.stderr

    return in_a_lab


def test_a_labs_configuration_holds_without_log_lines_and_cannot_be_confined_later(run):
    assert run("print(session(), confine_to_loopback(), session())") == (["lab", "False", "lab"], "")


def test_a_lab_that_asks_for_the_log_gets_it(run):
    assert "lab.cfg" in run("session()", "[log]\nlevel = 0\n")[1]


def test_confinement_before_first_use_takes_effect_and_lasts(run):
    code = (
        "print(confine_to_loopback('demo'), session(), confine_to_loopback(), confine_to_loopback('other'))"
    )
    assert run(code) == (["True", "demo", "True", "False"], "")


def test_confinement_knows_that_it_is_too_late_after_other_code_used_liblsl(run):
    assert run("import pylsl; pylsl.resolve_streams(0.01); print(confine_to_loopback())")[0] == ["False"]


def test_a_session_id_cannot_break_the_configuration_which_would_mean_broadcast():
    with pytest.raises(ValueError, match="letters"):
        confine_to_loopback("a\n[oops")
