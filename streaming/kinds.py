"""Tells EEG from the other channels that travel with it, by declared type, label and unit.

A label is EEG unless it plainly is not. Intracranial contacts have free names with a number, and many
look like something else: `ACC1` lies in the anterior cingulate, `Temp2` on the temporal lobe, `LOC3` in the
lateral occipital cortex. Those words therefore count only without a number.
"""

import re
from collections.abc import Sequence

from streaming.events import ChannelKind

_END = r"(?![a-z])"
_UNNUMBERED = r"(?![a-z]|\s?\d)"
# Matched at the start of a label in lower case, with its separators turned into spaces.
_PATTERNS: dict[ChannelKind, str] = {
    "dummy": r"(?:dummy|unused|empty|not used)" + _END,
    "ecg": r"(?:.* )?(?:ecg|ekg)(?:[lr]|i+)?" + _END,
    "eog": rf"(?:.* )?[hvlr]?eog[hvlr]?{_END}|(?:[lr]oc|[hv]eo[lru]?){_UNNUMBERED}|e[12] [am][12]$",
    "emg": rf"(?:.* )?[lr]?emg[lr]?{_END}|(?:(?:left|right|[lr]) ?)?(?:chin|leg|submental){_END}",
    "motion": (
        rf"(?:accel|accelerometer|acceleration|gyro|gyroscope|magnetometer|motion|mocap|imu)[xyz]?{_END}"
        rf"|(?:acc|gyr|mag)(?: ?[xyz])?{_UNNUMBERED}|[xyz] dir$"
    ),
    "counter": (
        r"(?:(?:sample|packet|package|frame) ?)?(?:counter|count|index|num|number)s?$"
        r"|(?:samples?|sequence|seq|packet|package|frame|row|idx|epoch|trial|unnamed \d+)$"
    ),
    "trigger": (
        rf"(?:triggers?|trig|trg|status|markers?|mkr|events?|stimulus|ttl){_END}"
        rf"|(?:stim|mk|mark){_UNNUMBERED}|sti ?\d{{3}}$"
    ),
    "other": (
        r"(?:.* )?(?:aux|spo2|sao2|etco2|pleth|ppg|gsr|battery|impedance)" + _END
        + r"|(?:misc|bio|other|resp|respiration|respiratory|breath|airflow|flow|nasal|thorax|thoracic|chest"
        r"|abdomen|abdominal|snore|osat|co2|pulse|pulserate|heart|temperature|photic|ibi|bursts|suppr|vns"
        r"|position|light|sound|audio|analog|digital|time|timestamps?|validation|interpolated|quality|cq"
        r"|meg|erg|eda|pow|subject|participant)" + _END
        + rf"|(?:temp|hr|pr|bp|pho|id|thor|abdo?|plet){_UNNUMBERED}|dc ?\d+$|\$"
    ),
}  # fmt: skip
_MATCHERS = {kind: re.compile(pattern) for kind, pattern in _PATTERNS.items()}
_EARS = re.compile(r"([am])[12] \1[12]")
_BIOSEMI_EXTERNAL = re.compile(r"exg[1-8]")


def channel_kinds(labels: Sequence[str], types: Sequence[str]) -> list[ChannelKind]:
    """The kind of each channel. A type of `EEG` is often a default, so a telling label overrules it."""
    words = [_words(label) for label in labels]
    kinds: list[ChannelKind] = [
        "dummy" if re.fullmatch(r"[-.]+\d*", label) else _kind(word) or _kind(_words(declared)) or "eeg"
        for label, word, declared in zip(labels, words, types, strict=True)
    ]
    doubtful = [_is_accessory(word, words) for word in words]
    if any(kind == "eeg" and not doubt for kind, doubt in zip(kinds, doubtful, strict=True)):
        return ["other" if k == "eeg" and doubt else k for k, doubt in zip(kinds, doubtful, strict=True)]
    return kinds


def _words(label: str) -> str:
    words = re.sub(r"[^\w$]+|_", " ", label[:80].casefold()).strip()
    return re.sub(r"^(?:eeg|pol) | ref$", "", words)


def _kind(words: str) -> ChannelKind | None:
    return next((kind for kind, matcher in _MATCHERS.items() if matcher.match(words)), None)


def _is_accessory(words: str, everyone: Sequence[str]) -> bool:
    """Ear against ear, or one of BioSemi's spare inputs. Beside `A2-A3`, `A1-A2` is a depth electrode."""
    if ears := _EARS.fullmatch(words):
        return not any(f"{ears[1]}3" in other.split() for other in everyone)
    return _BIOSEMI_EXTERNAL.fullmatch(words) is not None
