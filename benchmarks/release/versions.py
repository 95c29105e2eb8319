"""Runs one version of eegwatch as a process, with this environment's libraries."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil
from platformdirs import user_cache_path

CHECKOUT = Path(__file__).parents[2]
RELEASE = "75aca2f"
_PACKAGES = ("estimators", "monitor", "replay_data", "streaming")


@dataclass(frozen=True)
class Run:
    wall_s: float
    processor_s: float
    peak_bytes: int
    printed: str


@dataclass(frozen=True)
class Version:
    root: Path

    def python(self, *arguments: object, **variables: str) -> Run:
        """Each run has an empty home, so that it finds no settings and no cached result."""
        with tempfile.TemporaryDirectory() as home, tempfile.TemporaryFile("w+") as printed:
            environment = os.environ | {"PYTHONPATH": str(self.root), "EEGWATCH_HOME": home, **variables}
            command = [sys.executable, "-P", *map(str, arguments)]
            before, started, peak_bytes = os.times(), time.perf_counter(), 0
            with psutil.Popen(command, env=environment, stdout=printed, stderr=subprocess.DEVNULL) as process:
                while process.poll() is None:
                    peak_bytes = max(peak_bytes, process.memory_info().rss)
                    time.sleep(0.02)
            if process.returncode:
                raise subprocess.CalledProcessError(process.returncode, command)
            wall_s, after = time.perf_counter() - started, os.times()
            printed.seek(0)
            return Run(wall_s, sum(after[2:4]) - sum(before[2:4]), peak_bytes, printed.read())

    def eegwatch(self, *arguments: object) -> Run:
        return self.python("-m", "monitor", *arguments)

    def prepare(self, *recordings: Path) -> None:
        """Compile the bytecode, as an installation does, and the kernels, as a first run does."""
        self.python("-m", "compileall", "-q", *(self.root / name for name in _PACKAGES))
        for recording in recordings:
            self.eegwatch("analyze", recording)


def released() -> Version:
    """The release, unpacked from this clone's history. It is kept, and its compiled kernels with it."""
    root = user_cache_path("eegwatch-benchmarks") / RELEASE
    if not (root / "pyproject.toml").exists():
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=CHECKOUT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(root, filter="data")
    return Version(root)
