"""Sets eegwatch up in .venv, with nothing but Python, and then runs it.

python run.py demo     any eegwatch command
python run.py test     the tests; further arguments go to pytest
python run.py oldest   the same, with the oldest versions that pyproject.toml allows
python run.py bench    the speed benchmark
python run.py docs     the manual, into site/; it fails on a broken link
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
OLDEST = sys.argv[1:2] == ["oldest"]
HOME = ROOT / (".venv-oldest" if OLDEST else ".venv")
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
EXTRAS = {"test": "[dev]", "oldest": "[test]", "bench": "[bench]", "docs": "[docs]"}
QT_PROBE = "from monitor.display.probe import display_problem; print(display_problem() or '')"


def lower_bounds() -> "list[str]":
    """What users install, each pinned to its lower bound."""
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = [*project["dependencies"], *project["optional-dependencies"]["cluster"]]
    return [requirement.replace(">=", "==") for requirement in wanted]


def set_up(extra: str) -> None:
    """Install, unless that was done for this very pyproject.toml in this very folder."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = HOME / f"installed{extra}"
    if stamp.exists() and stamp.read_text(encoding="ascii") == wanted:
        return
    print(f"Installing eegwatch into {HOME}. The first time takes a minute or two.", file=sys.stderr)
    try:
        if not PYTHON.exists() or not any(HOME.glob("installed*")):
            venv.create(HOME, with_pip=True, symlinks=os.name != "nt")
    except (OSError, subprocess.CalledProcessError, SystemExit):
        sys.exit(f"Cannot create {HOME}. On Debian or Ubuntu, run: sudo apt install python3-venv")
    install = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    install += lower_bounds() if OLDEST else []
    if subprocess.call([*install, "--editable", f".{extra}"], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip's reason is above.")
    stamp.write_text(wanted, encoding="ascii")


def pytest_command(arguments: "list[str]") -> "list[str]":
    """Where Qt cannot load, say what to install and test the rest. CI must test everything."""
    offscreen = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    problem = subprocess.check_output([str(PYTHON), "-c", QT_PROBE], env=offscreen, text=True).strip()
    command = ["-m", "pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal", *arguments]
    if not problem:
        return command
    if os.environ.get("CI"):
        sys.exit(problem)
    print(f"The window's tests are LEFT OUT. {problem}", file=sys.stderr)
    return [*command, "-p", "no:pytest-qt", "--ignore=tests/monitor/display"]


def main(arguments: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this file runs before pip can check the version
        sys.exit(f"eegwatch needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    job = arguments[0] if arguments else ""
    set_up(EXTRAS.get(job, ""))
    if job in ("test", "oldest"):
        # Old libraries call what their own newest dependencies have since deprecated.
        command = pytest_command(["-Wignore::DeprecationWarning"] * OLDEST + arguments[1:])
    elif job == "bench":
        command = ["-m", "benchmarks", *arguments[1:]]
    elif job == "docs":
        command = ["-m", "mkdocs", "build", *arguments[1:]]
    else:
        command = ["-P", "-m", "monitor", *arguments]
    if job in EXTRAS:
        os.chdir(ROOT)
    if os.name != "nt":
        os.execv(PYTHON, [str(PYTHON), *command])
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C reaches the child, which ends cleanly.
    return subprocess.call([str(PYTHON), *command])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
