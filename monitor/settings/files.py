"""Reading and writing the settings file."""

import logging
import os
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomlkit

from monitor.core.paths import config_folder
from monitor.settings.model import FORMAT_VERSION, Settings
from monitor.settings.problems import syntax_advice
from streaming.errors import InputError
from streaming.limits import MAX_HEADER_BYTES
from streaming.text import encoding_flaw, read_text, read_text_and_code_page

_log = logging.getLogger(__name__)


def default_settings_path() -> Path:
    return config_folder() / "settings.toml"


def load_settings(config: str | os.PathLike[str] | None = None, preset: str | None = None) -> Settings:
    """Read the settings as the command line does.

    Parameters
    ----------
    config : path-like, optional
        A settings file. With neither a file nor a preset, the user's own file is read if there is one.
    preset : str, optional
        The name of a preset, to which the file's values are applied. Without a file, it takes only the
        notifications from the user's own.

    Returns
    -------
    Settings
        The validated settings.

    Raises
    ------
    InputError
        If the file cannot be read, or a section, key, value or preset is not valid.
    """
    if config is None and not default_settings_path().exists():
        return Settings(preset=preset)
    if config is None and preset is not None:
        return Settings(_own_notifications(), preset=preset)
    path = default_settings_path() if config is None else Path(config)
    text, code_page = read_text_and_code_page(path, max_bytes=MAX_HEADER_BYTES)
    try:
        values = _parse(text)
        _check_encoding(values, code_page)
        return _settings(values, preset, path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _own_notifications() -> dict[str, Any]:
    """Where the alarms go is no part of a preset. A preset must work even if the user's file is damaged."""
    try:
        return {"notify": load_settings().values()["notify"]}
    except InputError as error:
        _log.warning("The notifications of the settings file are not used. %s", error)
        return {}


def parse_settings(text: str, *, preset: str | None = None, path: Path | None = None) -> Settings:
    """Read settings from TOML text. `preset` takes the place of the one that the text names."""
    return _settings(_parse(text), preset, path)


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"This is not valid TOML: {error}. {syntax_advice(text, str(error))}") from None


def _settings(values: dict[str, Any], preset: str | None, path: Path | None) -> Settings:
    _check_version(values.pop("version", FORMAT_VERSION))
    named = values.pop("preset", None)
    if not isinstance(named, str | None):
        raise InputError('preset must be one name in quotes, as in preset = "intracranial".')
    return Settings(values, preset=preset or named, path=path)


def _check_version(version: object) -> None:
    """`"1"` and `1.0` can mean nothing but 1."""
    number = re.fullmatch(r"\s*0*([1-9][0-9]{0,8})(?:\.0+)?\s*", str(version))
    if number is None:
        raise InputError(
            f"version cannot be {repr(version)[:40]}. It is the number of the file's format, not of the "
            f"program. Write version = {FORMAT_VERSION}."
        )
    if int(number[1]) > FORMAT_VERSION:
        raise InputError(
            f"These settings are in format version {number[1]}, and this eegwatch reads version "
            f"{FORMAT_VERSION}. Use a newer eegwatch."
        )


def _check_encoding(values: dict[str, Any], code_page: str | None) -> None:
    """Refuse a key or value whose letters may not be those that were typed. Comments do not matter."""
    for name, section in values.items():
        for key, value in section.items() if isinstance(section, dict) else ():
            for text in _texts([key, value]):
                if cause := encoding_flaw(text, code_page):
                    # A URL can hold a password.
                    shown = key if name == "notify" else f"{key} = {text[:80]!r}"
                    raise InputError(
                        f"{cause}, so [{name}] {shown} may be misread. Save it as UTF-8, and retype that."
                    )


def _texts(value: object) -> Iterator[str]:
    waiting = [value]
    while waiting:
        if isinstance(item := waiting.pop(), str):
            yield item
        elif isinstance(item, list | dict):
            waiting += [*item, *item.values()] if isinstance(item, dict) else item


def save_settings(settings: Settings, path: Path) -> None:
    """Write what differs from the preset. An existing file keeps its comments and order."""
    try:
        document = tomlkit.parse(read_text(path, max_bytes=MAX_HEADER_BYTES) if path.exists() else "")
    except ValueError as error:
        raise InputError(f"{path} is damaged, so it was left alone: {error}. Mend or remove it.") from None
    document["version"] = FORMAT_VERSION
    if settings.preset:
        document["preset"] = settings.preset
    else:
        document.pop("preset", None)
    base = Settings(preset=settings.preset).values()
    for name, section in settings.values().items():
        for key, value in section.items():
            if value is None:
                document.get(name, {}).pop(key, None)
            elif value != document.get(name, {}).get(key, base[name][key]):
                document.setdefault(name, tomlkit.table())[key] = value
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}.new")
    # Notification URLs can hold passwords, so only the owner may read the file, from its first byte on.
    draft.unlink(missing_ok=True)
    draft.touch(mode=0o600)
    draft.write_text(tomlkit.dumps(document), encoding="utf-8", newline="")
    draft.replace(path)
