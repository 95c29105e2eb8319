"""Opens each vendor's set of files with mne, after deciding which files belong to it.

mne follows the names in a header, and expects each suffix in one letter case. Where the files on disk differ
from that, it is given a temporary folder of links that have the names which it expects.
"""

import re
import shutil
import tempfile
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

from streaming.errors import InputError
from streaming.limits import MAX_HEADER_BYTES
from streaming.readers.companions import DATA_KEYS, beside, choose, choose_data, entry
from streaming.readers.fif_parts import parts_from
from streaming.readers.mat_check import check_framing
from streaming.text import read_text

Opened = tuple[Any, list[str]]
"""An `mne.io.Raw`, and notices."""

_NIHON_KOHDEN_MARKS = (b"EEG-", b"QI-", b"DAE-")
_EEGLAB_VALUE_BYTES = 4
_NO_MARKERS = "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"


def _read(reader: str, path: Path, **options: Any) -> Any:
    import mne

    return getattr(mne.io, reader)(path, preload=False, verbose="warning", **options)


def _read_as(reader: str, files: dict[str, Path | str], **options: Any) -> Any:
    """Read the first of `files`, with each under its name. A text stands for a file with that content."""
    first = next(iter(files.values()))
    if isinstance(first, Path) and all(file == first.with_name(name) for name, file in files.items()):
        return _read(reader, first, **options)
    folder = Path(tempfile.mkdtemp(prefix="eegwatch-"))
    try:
        for name, file in files.items():
            if isinstance(file, str):
                (folder / name).write_text(file, encoding="utf-8")
            else:
                _link(folder / name, file.absolute())
        raw = _read(reader, folder / next(iter(files)), **options)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(raw, shutil.rmtree, folder, ignore_errors=True)
    return raw


def _link(link: Path, target: Path) -> None:
    try:
        link.symlink_to(target)
    except OSError:  # Windows lets only some users make symbolic links.
        link.hardlink_to(target)


def _with_entry(text: str, key: str, value: str) -> str:
    return re.sub(rf"(?im)^[ \t]*{key}[ \t]*=.*$", f"{key}={value}", text)


def brainvision(header: Path) -> Opened:
    text = _with_entry(read_text(header, max_bytes=MAX_HEADER_BYTES), "Codepage", "UTF-8")
    data, notices = choose_data(header, entry(text, DATA_KEYS[".vhdr"], header), (".eeg", ".dat"))
    named = entry(text, "MarkerFile", header)
    markers, message = choose(header, named, (".vmrk",), "markers")
    if message and (named or markers):
        notices.append(message if markers else f"{message} There are no markers.")
    # Not every user of Windows may make a link, so one serves only where a line cannot hold the path.
    plain = (path := str(data.absolute())).isprintable() and path == path.strip()
    entries = f"\nDataFile={path if plain else 'recording.eeg'}\nMarkerFile=recording.vmrk"
    text = re.sub(r"(?im)^[ \t]*(Data|Marker)File[ \t]*=.*$", "", text)
    text = re.sub(r"(?i)\[Common Infos]", lambda section: section[0] + entries, text, count=1)
    files: dict[str, Path | str] = {"recording.vhdr": text, "recording.vmrk": _NO_MARKERS}
    if not plain:
        files["recording.eeg"] = data
    if markers and markers.stat().st_size:
        marks = _with_entry(read_text(markers, max_bytes=4 * MAX_HEADER_BYTES), "Codepage", "UTF-8")
        # mne drops the first marker if it is a New Segment, also where that is not at the first sample.
        files["recording.vmrk"] = re.sub(
            r"(?m)^(?=Mk1=New Segment,[^,]*,(?![01],))", "Mk0=New Segment,,1,1,0\n", marks
        )
    return _read_as("read_raw_brainvision", files), notices


def eeglab(header: Path) -> Opened:
    from pymatreader import read_mat

    check_framing(header)
    name = f"{header.stem}.set"  # Older versions of mne know the suffix only in lower case.
    files: dict[str, Path | str] = {name: header}
    notices: list[str] = []
    # A large file with no data beside it most likely holds its samples, and is not worth reading twice.
    fields = read_mat(header) if header.stat().st_size < MAX_HEADER_BYTES or beside(header, ".fdt") else {}
    fields = fields.get("EEG", fields)
    if isinstance(trials := fields.get("trials"), int | float) and trials > 1:
        raise InputError(
            f"{header} holds {trials:.0f} epochs, not a continuous recording. Open the set from before "
            "epoching."
        )
    if isinstance(named := fields.get("data"), str) and named.lower().endswith(".fdt"):
        data, notices = choose_data(header, entry(f"data={named}", "data", header), (".fdt",))
        expected = round(fields["nbchan"] * fields["pnts"]) * _EEGLAB_VALUE_BYTES
        if (size := data.stat().st_size) < expected or (notices and size != expected):
            raise InputError(
                f"{header} describes {expected:,} bytes of samples, but {data.name} has {size:,}. "
                "It is cut short, or belongs to another recording. Copy the two files again."
            )
        # Where the name has a folder in it, mne falls back on the header's own.
        files[named if Path(named).name == named else f"{header.stem}.fdt"] = data
    raw = _read_as("read_raw_eeglab", files)
    if not fields and (data := Path(raw.filenames[0])).name != name:
        notices = choose_data(header, data.name, (".fdt",))[1]
    return raw, notices


def fif(header: Path) -> Opened:
    if header.name.lower().endswith(".gz"):
        return _read_as("read_raw_fif", {header.name[: -len(".fif.gz")] + ".fif.gz": header}), []
    parts = parts_from(header)
    # Under another name, the first part is apart from a part of another recording that it may name.
    first = "first part.fif" if parts.notices else f"{header.stem}.fif"
    files: dict[str, Path | str] = {first: header, **dict(zip(parts.names, parts.paths[1:], strict=True))}
    return _read_as(
        "read_raw_fif", files, on_split_missing="ignore" if parts.notices else "raise"
    ), parts.notices


def is_nihon_kohden(path: Path) -> bool:
    """Whether an `.eeg` file starts as Nihon Kohden's do. BrainVision and Neuroscan use that suffix too."""
    with path.open("rb") as file:
        return file.read(16).startswith(_NIHON_KOHDEN_MARKS)


def nihon_kohden(header: Path) -> Opened:
    if not is_nihon_kohden(header):
        raise InputError(
            f"{header} is not a Nihon Kohden recording. If it is BrainVision's data, put its .vhdr file "
            "beside it."
        )
    return _read_as("read_raw_nihon", _by_suffix(header, header.suffix, ".21E", ".PNT", ".LOG")), []


def persyst(header: Path) -> Opened:
    text = read_text(header, max_bytes=MAX_HEADER_BYTES)
    data, notices = choose_data(header, entry(text, DATA_KEYS[".lay"], header), (".dat",))
    if header.suffix == ".lay" and f"\nFile={data.name}\n" in text and text.isascii():
        return _read("read_raw_persyst", header), notices
    files: dict[str, Path | str] = {
        "recording.lay": _with_entry(text, "File", "recording.dat"),
        "recording.dat": data,
    }
    return _read_as("read_raw_persyst", files), notices


def nicolet(header: Path) -> Opened:
    if not beside(header, ".head"):
        raise InputError(f"{header} is one part of a Nicolet recording. Put its .head file beside it.")
    return _read_as("read_raw_nicolet", _by_suffix(header, ".data", ".head"), ch_type="eeg"), []


def _by_suffix(header: Path, suffix: str, *companions: str) -> dict[str, Path | str]:
    found = {header.stem + each: beside(header, each) for each in companions}
    return {header.stem + suffix: header, **{name: path for name, path in found.items() if path}}


VENDORS: dict[str, tuple[str, Callable[[Path], Opened]]] = {
    ".vhdr": ("BrainVision", brainvision),
    ".set": ("EEGLAB", eeglab),
    ".fif": ("FIF", fif),
    ".fif.gz": ("FIF", fif),
    ".eeg": ("Nihon Kohden", nihon_kohden),
    ".lay": ("Persyst", persyst),
    ".data": ("Nicolet", nicolet),
}
"""By the suffix of its header, each format's name and the function that opens it."""
