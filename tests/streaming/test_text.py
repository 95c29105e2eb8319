import pytest

from streaming.errors import InputError
from streaming.text import read_text, read_text_and_code_page

TEXT = "name = 'Zoë µV'\nrate = 256\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, newline):
    path = tmp_path / "a.txt"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    text, code_page = read_text_and_code_page(path, max_bytes=1000)
    assert text == TEXT
    assert (code_page is not None) == (encoding == "cp1252")


def test_a_stray_byte_does_not_spoil_the_rest_of_utf8(tmp_path):
    (tmp_path / "a.txt").write_bytes("äöü ".encode() + b"\xff")
    assert read_text(tmp_path / "a.txt", max_bytes=100) == "äöü \ufffd"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "does not exist"),
        (b"x" * 101, "larger than 100"),
        (b"\0\0\1\2", "not text"),
        (b"\xff\xfea", "not text"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, content, cause):
    if content:
        (tmp_path / "a.txt").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "a.txt", max_bytes=100)


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path, max_bytes=100)
