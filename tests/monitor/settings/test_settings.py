import tomllib
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.engine import Engine
from monitor.settings import PRESETS, Settings, load_settings, parse_settings, save_settings
from streaming.errors import InputError
from streaming.events import Chunk
from tests.signals import noise, segment_of

TEXT = '# For the café\npreset = "lab"\n\n[dimension]\ndelay = 3\n\n[channels]\ndrop = ["Réf"]\n'


@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_survives_toml_and_starts_an_engine(name):
    preset = Settings(preset=name)
    assert parse_settings(preset.to_toml()) == parse_settings(preset.to_toml(explained=True)) == preset
    assert Engine(preset).push(segment_of(4, 256.0))[0].channels == ("c0", "c1", "c2", "c3")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_saved_in_any_ordinary_way_gives_the_same_settings(tmp_path, encoding, newline):
    (path := tmp_path / "s.toml").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert load_settings(path) == Settings(
        {"dimension": {"delay": 3}, "channels": {"drop": ["Réf"]}}, preset="lab"
    )


def test_a_code_page_is_refused_only_where_it_could_change_a_value(tmp_path):
    (path := tmp_path / "s.toml").write_bytes(TEXT.encode("cp1252"))
    with pytest.raises(InputError, match=r"drop = .* Save it as UTF-8"):
        load_settings(path)
    path.write_bytes(TEXT.replace("Réf", "Ref").encode("cp1252"))
    assert load_settings(path).values()["channels"]["drop"] == ["Ref"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[dimenson]", "no section 'dimenson'. Did you mean dimension"),
        ("[dimension]\ndelai = 3", "'delai'. Did you mean delay.*Valid: enabled"),
        ("[dimension]\nwindow_s = 1e9", "window_s cannot be .* at least 1 and at most 600"),
        ("[dimension]\nwindow_s = nan", "window_s cannot be nan"),
        ("[dimension]\nwindow_s = true", "not a switch"),
        ("[dimension]\nwindow_s = 1,5", "not valid TOML.*line 2"),
        ("[dimension]\nhop_s = 20", "must not exceed window_s"),
        ('[analysis]\nmontage = "banana"', "'recorded', 'average', 'bipolar' or 'pairs'"),
        ("[analysis]\nnotch_hz = 50", "square brackets"),
        ('preset = "icu"', "no preset 'icu'. Valid: bedside"),
        ("dimension = 3", "is a section"),
        ("version = 2", "format version 2"),
    ],
)
def test_a_mistake_is_named_with_the_valid_choices(text, message):
    with pytest.raises(InputError, match=message):
        parse_settings(text)


@given(name=st.text(st.characters(codec="utf-8")))
def test_any_channel_name_survives_toml(name):
    chosen = Settings({"channels": {"pick": [name], "rename": {name: name}}})
    assert parse_settings(chosen.to_toml()) == chosen


def test_saving_keeps_comments_and_writes_only_what_differs(tmp_path):
    (path := tmp_path / "s.toml").write_text(TEXT, encoding="utf-8")
    changed = load_settings(path).changed({"dimension": {"delay": 0}, "ar": {"order": 8}})
    save_settings(changed, path)
    assert load_settings(path) == changed
    assert "café" in path.read_text(encoding="utf-8")
    assert "theiler" not in path.read_text(encoding="utf-8")


def test_the_users_own_file_applies_unless_a_preset_is_asked_for(private_home):
    (private_home / "settings.toml").write_text("[ar]\norder = 8\n")
    assert load_settings() == Settings({"ar": {"order": 8}})
    assert load_settings(preset="bedside") == Settings()


def test_a_preset_keeps_the_users_own_notifications(private_home):
    own = private_home / "settings.toml"
    own.write_text('[ar]\norder = 8\n[notify]\nurls = ["json://127.0.0.1:9"]\n')
    notify = load_settings().values()["notify"]
    assert notify["urls"]
    assert load_settings(preset="lab").values() == Settings(preset="lab").values() | {"notify": notify}
    own.write_text("[ar")
    assert load_settings(preset="lab") == Settings(preset="lab")


KEYS = [(name, key) for name, section in Settings().values().items() for key in section]
VALUES = [
    "0",
    "-1",
    "1",
    "0.001",
    "1e300",
    "inf",
    "600",
    "true",
    '""',
    '"x"',
    "[]",
    "[0]",
    "[1, 1]",
    '["a"]',
    "{}",
]


@settings(max_examples=200)
@given(where=st.sampled_from(KEYS), value=st.sampled_from([*VALUES, "2020-01-01", "9" * 30]))
def test_any_value_is_refused_in_words_or_else_runs(where, value):
    with suppress(InputError):
        engine = Engine(parse_settings(f"[{where[0]}]\n{where[1]} = {value}"))
        records = [*engine.push(segment_of()), *engine.push(Chunk(noise(3, 256), 0))]
        assert "failed" not in repr(records)


@given(cut=st.integers(0, len(TEXT)), junk=st.text(max_size=8))
def test_damaged_text_is_read_or_refused_in_words(cut, junk):
    try:
        assert isinstance(parse_settings(TEXT[:cut] + junk + TEXT[cut + 1 :]), Settings)
    except InputError as error:
        assert str(error).endswith(".")


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("version*.toml")), ids=lambda path: path.stem
)
def test_every_key_of_every_released_version_keeps_its_value(path):
    stored, values = tomllib.loads(path.read_text(encoding="utf-8")), load_settings(path).values()
    for name in stored.keys() - {"version", "preset"}:
        assert {key: values[name][key] for key in stored[name]} == stored[name]
