"""Keeps every test, and every process that it starts, on loopback and away from the user's files."""

import os
import uuid
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parent.parent

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None,
    suppress_health_check=[HealthCheck.too_slow],
)  # fmt: skip
settings.load_profile("seeded")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ["PYTHONPATH"] = str(ROOT)


@pytest.fixture(scope="session", autouse=True)
def lsl_on_loopback(tmp_path_factory):
    path = tmp_path_factory.mktemp("lsl") / "lsl_api.cfg"
    path.write_text(
        "[lab]\nKnownPeers = {127.0.0.1}\n"
        f"SessionID = tests-{uuid.uuid4().hex}\n"
        "[multicast]\nInterfaces = {127.0.0.1}\nListenAddress = 127.0.0.1\nResolveScope = machine\n"
        "[log]\nlevel = -2\n[ports]\nIPv6 = disable\nPortRange = 128\n"
    )
    os.environ["LSLAPICFG"] = str(path)


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("EEGWATCH_HOME", str(home))
    return home


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    folder = Path(os.environ.get("EEGWATCH_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public recordings are absent; set EEGWATCH_DATA to their folder")
    return folder
