import gzip

import pytest

from flexgrid.base.errors import InputError
from flexgrid.base.files.text import decode_text, read_bytes
from tests.support.topologies import saved, with_notices


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_unicode_is_read_without_a_notice(encoding, line_end):
    content = f"São Paulo,1{line_end}Łódź,2{line_end}".encode(encoding)
    assert with_notices(decode_text, content, "f") == ("São Paulo,1\nŁódź,2\n", "")


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1252", "São Paulo,Köln,1\nÉvry,Århus,2\nMÜNCHEN,Besançon,3"),
        ("cp1250", "Łódź,Poznań,1\nWrocław,Gdańsk,2"),
        ("cp1251", "Москва,Санкт-Петербург,700\nНовосибирск,Екатеринбург,1600\nКазань,Нижний Новгород,400"),  # noqa: RUF001
        ("cp932", "さっぽろ,東京,1100\n東京,おおさか,500\n名古屋,ふくおか,700"),
    ],
)
def test_a_code_page_is_read_with_a_notice_that_shows_the_result(encoding, text):
    decoded, notices = with_notices(decode_text, text.encode(encoding), "f")
    assert decoded == text
    assert encoding in notices
    assert text.splitlines()[0] in notices


def test_a_stray_byte_does_not_spoil_the_utf8_around_it():
    assert with_notices(decode_text, "Łódź,São,".encode() + b"K\xf6ln", "f")[0] == "Łódź,São,Köln"


def test_xml_says_its_own_encoding():
    text = '<?xml version="1.0" encoding="ISO-8859-2"?><a>Łódź</a>'
    assert with_notices(decode_text, text.encode("iso-8859-2"), "f") == (text, "")


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b" \n", "empty"), (b"\x89PNG\0\0\xff", "not a text file"), (b"a\nbcd\0e", "line 2"), (b"\xff\xfea", "cut short")],
)
def test_what_is_not_text_is_refused(content, cause):
    with pytest.raises(InputError, match=cause):
        decode_text(content, "f")


def test_the_size_limit_holds_after_decompression(tmp_path):
    path = saved(tmp_path / "f", gzip.compress(b"a" * 1000))
    assert read_bytes(path, max_bytes=1000) == b"a" * 1000
    with pytest.raises(InputError, match="limit of 999 bytes"):
        read_bytes(path, max_bytes=999)
