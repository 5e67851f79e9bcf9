import codecs

import pytest

from sips_gym.errors import SipsGymError
from sips_gym.text import Text, decode, read_text

CONTENT = "; café “menu”\n(open door)\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends_give_the_same_text(encoding, line_end):
    assert decode(CONTENT.replace("\n", line_end).encode(encoding), "f") == Text("f", CONTENT)


@pytest.mark.parametrize(
    ("data", "content"),
    [
        (b"", ""),
        (codecs.BOM_UTF16_BE + "a b".encode("utf-16-be"), "a b"),
        ("a\u00a0b\u200b".encode(), "a b"),
        ("a\u00a0b".encode("cp1252"), "a b"),
        ("cafe\u0301".encode(), "café"),
        (codecs.BOM_UTF8 + b"a\n" + codecs.BOM_UTF8 + b"b", "a\nb"),
        ("né ".encode() + "où".encode("cp1252"), "né où"),
        (b"a\r\n\x1a", "a\n"),
    ],
)
def test_invisible_differences_vanish(data, content):
    assert decode(data, "f").content == content


@pytest.mark.parametrize("data", [b"\x89PNG\r\n\x1a\n\x00\x00", bytes(64), codecs.BOM_UTF16_LE + b"a"])
def test_binary_data_is_refused(data):
    with pytest.raises(SipsGymError, match=r"^f.*not a text file"):
        decode(data, "f")


def test_a_file_is_read_up_to_the_limit(tmp_path):
    path = tmp_path / "map.txt"
    path.write_bytes(b"12345")
    assert read_text(path, max_bytes=5) == Text(str(path), "12345")
    with pytest.raises(SipsGymError, match="limit of 4 bytes"):
        read_text(path, max_bytes=4)


def test_a_text_is_tidied_too():
    assert read_text(Text("f", "\ufeffa\r\n")) == Text("f", "a\n")


def test_bad_paths_are_explained(tmp_path):
    (tmp_path / "domain.pddl").touch()
    for path, message in [
        (tmp_path / "domian.pddl", "no such file; did you mean 'domain.pddl'"),
        (tmp_path / "absent" / "domain.pddl", "no such file$"),
        (tmp_path, "a folder"),
        ("a\0b", "cannot be read"),
        ("a" * 5000, "cannot be read"),
        (3, "not int"),
    ]:
        with pytest.raises(SipsGymError, match=message):
            read_text(path)
