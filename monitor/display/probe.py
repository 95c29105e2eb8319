"""Finds out whether a window can open. Qt aborts the process if it cannot, so this asks without Qt."""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

_TIMEOUT_S = 20.0
_NEEDS_NO_SCREEN = ("offscreen", "minimal", "vnc", "linuxfb", "eglfs")
_PLUGINS = {"xcb": "libqxcb.so", "wayland": "libqwayland*.so"}
# Debian names most packages after the library and its major version. These are the exceptions.
_PACKAGES = {
    "libglib-2.0.so.0": "libglib2.0-0",
    "libgthread-2.0.so.0": "libglib2.0-0",
    "libz.so.1": "zlib1g",
}
# Loads Qt's platform plugin, and connects to the X server as it would.
_TRIAL = """
import ctypes, sys
for path in sys.argv[2:]:
    ctypes.CDLL(path)
if sys.argv[1] == "xcb":
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    if xcb.xcb_connection_has_error(ctypes.c_void_p(xcb.xcb_connect(None, None))):
        sys.exit(3)
"""
_NO_SERVER = 3


def _platform() -> str:
    chosen = re.split("[:;]", os.environ.get("QT_QPA_PLATFORM", ""))[0]
    return chosen or ("wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb")


def has_display() -> bool:
    """Whether the environment names a screen."""
    if sys.platform in ("win32", "darwin") or _platform() in _NEEDS_NO_SCREEN:
        return True
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def package_of(library: str) -> str:
    """The Debian or Ubuntu package of a library: `libxcb-cursor0` for `libxcb-cursor.so.0`."""
    stem, _, version = library.lower().partition(".so.")
    return _PACKAGES.get(library) or stem + ("-" if stem[-1].isdigit() else "") + version.split(".")[0]


def display_problem() -> str | None:
    """Why no window can open, with the remedy, or None if one can."""
    if not has_display():
        return "There is no display: DISPLAY and WAYLAND_DISPLAY are unset. Run this on a desktop."
    spec = importlib.util.find_spec("PySide6")
    if spec is None or spec.origin is None:
        return "Qt is not installed. Run: pip install PySide6-Essentials"
    if not sys.platform.startswith("linux"):
        return None
    qt, platform = Path(spec.origin).parent / "Qt", _platform()
    plugins = (qt / "plugins" / "platforms").glob(_PLUGINS.get(platform, f"libq{platform}.so"))
    libraries = [str(path) for path in (*(qt / "lib").glob("libQt6Widgets.so.6"), *plugins)]
    try:
        trial = _run([sys.executable, "-I", "-S", "-c", _TRIAL, platform, *libraries])
    except subprocess.TimeoutExpired:
        return "The display does not answer. Check DISPLAY, or pass --headless."
    if trial.returncode == 0:
        return None
    if trial.returncode == _NO_SERVER:
        return (
            f"The display {os.environ.get('DISPLAY')!r} cannot be opened. Check DISPLAY, or pass --headless."
        )
    return _missing(libraries, trial.stderr)


def _missing(libraries: list[str], complaint: str) -> str:
    missing = set(re.findall(r"(lib[\w.+-]+\.so\.\d+): cannot open", complaint))
    if ldd := shutil.which("ldd"):  # The loader stops at the first; ldd lists them all.
        missing.update(re.findall(r"(lib[\w.+-]+\.so\.\d+) => not found", _run([ldd, *libraries]).stdout))
    if not missing:
        return (
            f"Qt cannot be loaded: {complaint.strip().rpartition(chr(10))[2]}. Reinstall PySide6-Essentials."
        )
    return (
        f"The window needs system libraries that are missing: {', '.join(sorted(missing))}. On Debian or "
        f"Ubuntu, run: sudo apt install {' '.join(sorted(set(map(package_of, missing))))}"
    )


def _run(command: list[str]) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        command, capture_output=True, encoding="utf-8", errors="replace", timeout=_TIMEOUT_S, check=False
    )
