"""From the shared options to settings."""

from pathlib import Path
from typing import TYPE_CHECKING

from streaming.errors import InputError

if TYPE_CHECKING:
    from monitor.settings import Settings


def chosen_settings(
    config: Path | None,
    preset: str | None,
    pick: list[str] | None = None,
    drop: list[str] | None = None,
    rename: list[str] | None = None,
) -> "Settings":
    from monitor.settings import load_settings

    changes: dict[str, object] = {}
    for key, texts in (("pick", pick), ("drop", drop)):
        if texts:
            changes[key] = _items(texts)
    if rename:
        pairs = [[part.strip() for part in item.split("=")] for item in _items(rename)]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError("--rename takes OLD=NEW, such as --rename ch1=Fp1,ch2=Fp2.")
        changes["rename"] = dict(pairs)
    return load_settings(config, preset).changed({"channels": changes})


def _items(texts: list[str]) -> list[str]:
    return [item.strip() for text in texts for item in text.split(",") if item.strip()]
