"""The two promises: what a release made public keeps working, and what it stored keeps opening."""

import hashlib
from pathlib import Path

import pytest

from tests.compatibility.surface import PARTS, broken

TESTS = Path(__file__).parent.parent
RELEASES = sorted(Path(__file__).parent.glob("release-*.txt"))
STORED = {
    "monitor/session/version1.eegwatch": "1414e720695ed010",
    "monitor/session/version2.eegwatch": "7fb2e848148c62fd",
    "monitor/session/version2.part002.eegwatch": "71d39b36a058fbca",
    "monitor/session/version2-predicted.eegwatch": "099dbeb4068b8b22",
    "monitor/settings/version1.toml": "4b2d8603f4c6a07d",
    "monitor/forecast/version1.json": "096e32cf570d3a82",
}


@pytest.mark.parametrize("part", PARTS)
def test_nothing_that_a_release_made_public_has_gone(part):
    lines = [line for release in RELEASES for line in release.read_text(encoding="utf-8").splitlines()]
    promised = [line.removeprefix(f"{part}: ") for line in lines if line.startswith(f"{part}: ")]
    assert promised
    assert broken(promised, set(PARTS[part]())) == []


def test_a_lost_name_and_a_newly_required_argument_break_a_promise_but_additions_do_not():
    promised = ["f", "f takes a", "f requires: a"]
    assert broken(promised, {"f", "f takes a", "f takes b", "f requires:", "g"}) == []
    assert broken(promised, {"f", "f takes b", "f requires: b"}) == ["f takes a", "f requires: a"]


@pytest.mark.parametrize("name", STORED)
def test_the_files_that_a_release_wrote_are_kept_as_they_were(name):
    """The tests beside each file open it. This one keeps the file from being written again."""
    assert hashlib.sha256((TESTS / name).read_bytes()).hexdigest()[:16] == STORED[name]
