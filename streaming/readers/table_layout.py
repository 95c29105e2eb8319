"""Works out the layout of a text table: its delimiter, header, first row and kinds of column."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from streaming.channels import microvolts_per
from streaming.errors import InputError
from streaming.limits import MAX_CHANNELS, MAX_HEADER_BYTES
from streaming.readers.table_cells import MISSING, SPACES, is_moment, is_number, split

_COMMENT = re.compile(r"\s*(?:#(?!N/A)|%|//)")
_BLANK = re.compile(r'[\s,;|]*|(?:""[\s,;|]+)+(?:"")?')
_RULER = re.compile(r"[\s,;|:+]*[-=_]{2}[-=_\s,;|:+]*")
_OTHER_UNITS = re.compile(r"[\[(]?(?:|[mµμu]?s|sec|seconds|g|%|-|a\.?u\.?|counts?|bpm)[\])]?", re.IGNORECASE)
_UNPARTED = re.compile(r"\d[;|\t]|^[,;|]\s|[,;|]$|\d +[-+]?\d{1,2}(?![\d:])|[.,]\d+ +-?\d|\.\d+,|,-")
_SPACED_NAME = re.compile(r"(?:(?:EEG|Right|Left) )?\S+(?: [(\[]\S+| \d+\b)?")
_BEFORE_COMMA, _AFTER_COMMA = re.compile(r"[-+−]?\d+"), re.compile(r"\d+(?:[eE][-+]?\d+)?")
_SAMPLE_LINES = 300
_SAMPLE_CHARACTERS = 200_000
_MAX_PREAMBLE_LINES = 5000
# Time, counter and marker columns come on top of the channels.
_MAX_COLUMNS = MAX_CHANNELS + 16
_MAX_LINE_CHARACTERS = 2**18


@dataclass(frozen=True)
class Layout:
    delimiter: str
    first_row: int
    """The index of the line at which the samples start."""
    names: list[str]
    """One for each column; blank where there is none."""
    units: list[str]
    sample: list[list[str]]
    """For each column, some of its filled cells from all over the table."""
    preamble: list[str]
    """The titles and comments above the table."""


def is_blank(line: str) -> bool:
    return _BLANK.fullmatch(line) is not None


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def find_layout(lines: Sequence[str], source: str) -> Layout:
    if max(map(len, lines)) > _MAX_LINE_CHARACTERS:
        raise _too_wide(source)
    sample = _sample(lines)
    delimiter = _delimiter(sample)
    rows = [row for row in (_cells(line, delimiter) for line in sample) if _is_data(row)]
    if not rows:
        raise InputError(f"{source} holds no table of numbers. Give it one row for each sample.")
    first = _first_data_line(lines, delimiter, _width(rows), source)
    if delimiter == "," and _is_one_column(rows, lines[:first], source):
        delimiter, rows = ";", [[",".join(row)] for row in rows]
    width = _width(rows)
    if width > _MAX_COLUMNS:
        raise _too_wide(source)
    header, names, units, first = _header(lines, first, delimiter, width, source)
    width = max(width, len(names))
    columns = [
        [row[at] for row in rows if at < len(row) and row[at].casefold() not in MISSING]
        for at in range(width)
    ]
    preamble = [line for line in lines[:header] if not is_blank(line)]
    return Layout(delimiter, first, _padded(names, width), _padded(units, width), columns, preamble)


def _too_wide(source: str) -> InputError:
    return InputError(
        f"{source} has too many columns; eegwatch reads up to {MAX_CHANNELS:,} channels. "
        "If each row is a channel, transpose the table, so that each row is a sample."
    )


def _padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in split(line, delimiter)]


def _filled(row: Sequence[str]) -> int:
    """A row's length without its trailing empty cells."""
    return max((at + 1 for at, cell in enumerate(row) if cell), default=0)


def _width(rows: Sequence[Sequence[str]]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0]


def _sample(lines: Sequence[str]) -> list[str]:
    content = [line for line in lines if any(map(str.isdigit, line)) and not is_comment(line)]
    if not content:
        return []
    wanted = min(_SAMPLE_LINES, max(_SAMPLE_CHARACTERS // len(content[-1]), 8))
    return content[len(content) // wanted // 2 :: len(content) // wanted + 1]


def _is_data(row: Sequence[str]) -> bool:
    """A row of samples may have text columns, but no more of them than numbers, bar a label or two."""
    values = sum(is_number(cell) or is_moment(cell) for cell in row)
    return values > 0 and sum(cell.casefold() not in MISSING for cell in row) - values <= values + 1


def _delimiter(sample: Sequence[str]) -> str:
    def score(delimiter: str) -> int:
        """Numbers count for a delimiter, and cells that it has failed to part count against it."""
        cells = [cell for line in sample for cell in _cells(line, delimiter)]
        return sum(-1 if _UNPARTED.search(cell) else is_number(cell) for cell in cells)

    # Commas and spaces also occur within numbers and dates, so the other delimiters go first.
    for delimiter in ";\t|":
        if sum(delimiter in line.strip() for line in sample) > len(sample) / 2 and score(delimiter) > 0:
            return delimiter
    if not any(" " in line.strip() or "\t" in line.strip() for line in sample):
        return ","
    return max((",", SPACES), key=score)


def _first_data_line(lines: Sequence[str], delimiter: str, width: int, source: str) -> int:
    """The first line that is mostly values and about as wide as the table, unlike `Channels,8`."""
    size = 0
    for index, line in enumerate(lines[:_MAX_PREAMBLE_LINES]):
        row = [] if is_comment(line) else _cells(line, delimiter)
        if (
            len(row) * 2 >= width
            and _is_data(row)
            and not _is_caption(row, lines[index + 1 : index + 4], delimiter)
        ):
            return index
        if (size := size + len(line)) > MAX_HEADER_BYTES:
            break
    raise InputError(
        f"{source} has no row of numbers in its first {_MAX_PREAMBLE_LINES:,} lines. Shorten its header."
    )


def _is_caption(row: Sequence[str], following: Sequence[str], delimiter: str) -> bool:
    """Whether a row with some numbers in it starts with a word, where the rows of samples do not."""
    if is_number(row[0]) or is_moment(row[0]) or row[0].casefold() in MISSING:
        return False
    return any(
        is_number(first) or is_moment(first)
        for first in (cell for line in following for cell in _cells(line, delimiter)[:1])
    )


def _is_one_column(rows: Sequence[Sequence[str]], above: Sequence[str], source: str) -> bool:
    """Whether lines such as `12,5` are one number each, not two."""
    pairs = [row for row in rows if len(row) == 2]
    if not pairs or any(len(row) > 2 for row in rows):
        return False
    if not all(_BEFORE_COMMA.fullmatch(whole) and _AFTER_COMMA.fullmatch(part) for whole, part in pairs):
        return False
    header = next((_cells(line, ",") for line in reversed(above) if not is_blank(line)), [])
    if len(header) == 2:
        return False
    if len(pairs) < len(rows) or any(whole == "-0" or re.match(r"0\d", part) for whole, part in pairs):
        return True
    raise InputError(
        f"In {source}, {','.join(pairs[0])!r} could be two columns or one number with a decimal comma. "
        "Add a header row with two names, or save the table with decimal points."
    )


def _header(
    lines: Sequence[str], first: int, delimiter: str, width: int, source: str
) -> tuple[int, list[str], list[str], int]:
    """The header's line, its names, the units below it, and the line at which the samples start."""
    row = _cells(lines[first], delimiter)
    # pandas names columns by their numbers.
    if len(row) >= 3 and any(row[1:] == [str(n + at) for n in range(len(row) - 1)] for at in (0, 1, 2)):
        names = ["" if cell.isdigit() else cell or "index" for cell in row]
        return first, names, [], first + 1
    units: list[str] = []
    start = first
    for index in reversed(range(first)):
        line = lines[index]
        if is_blank(line) or _RULER.fullmatch(line):
            continue
        names = _names(line, delimiter, width)
        if not units and _are_units(names):
            units = names
        elif _fits(names, width, line):
            return index, names, units, start
        elif is_comment(line):
            continue
        elif any(map(is_number, _cells(line, delimiter))):
            start = index  # Below a header, this is a row of samples with a flaw, which will be named.
        elif _filled(names) > max(width / 2, 1) and delimiter != SPACES:
            raise InputError(
                f"{source}, line {index + 1}: the header has {_filled(names)} names, but the rows have {width} "
                "cells. Give each column one name, and use no decimal commas between commas."
            )
    return first, [], units, first


def _names(line: str, delimiter: str, width: int) -> list[str]:
    text = re.sub(r"^#(?=[,;\t])", "index", line).lstrip("#%/")
    names = _cells(text, delimiter)
    if delimiter == SPACES and len(names) != width:
        # Names with a space in them: columns are aligned, or the space is one of a few usual ones.
        ways = (re.split(r"\s{2,}|\t", text.strip()), _SPACED_NAME.findall(text))
        names = next((way for way in ways if len(way) == width), names)
    # R gives the column of row numbers no name.
    if len(names) == width - 1 > 0 and line.startswith('"') and all(names) and width > 2:
        return ["index", *names]
    return names


def _are_units(cells: Sequence[str]) -> bool:
    voltages = [not is_number(cell) and microvolts_per(cell) is not None for cell in cells]
    return any(voltages) and all(
        is_voltage or _OTHER_UNITS.fullmatch(c) for is_voltage, c in zip(voltages, cells, strict=True)
    )


def _fits(names: Sequence[str], width: int, line: str) -> bool:
    """Whether these are names for the columns. A last column of notes may have no cells in most rows."""
    words = [name for name in names if name and not is_number(name) and not is_moment(name)]
    if is_comment(line) and re.search(r"=|: ", line):
        return False
    if width == 1:
        return (
            len(words) == 1 == _filled(names) and len(words[0].split()) <= 2 and not re.search(r"=|: ", line)
        )
    mostly_words = len(words) > sum(map(bool, names)) / 2 and len(words) * 2 >= width - 1
    # A spreadsheet pads a title with empty cells.
    is_title = _filled(names) == 1 and width > 2
    return mostly_words and not is_title and width - 1 <= len(names) and _filled(names) <= width + 1
