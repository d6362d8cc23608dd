"""The one place that turns a user's bytes into text, however they were saved.

Messages do not name the file: call these functions inside `flexgrid.base.files.documents.located`.
"""

import codecs
import io
import re
import unicodedata
from pathlib import Path

from flexgrid.base import limits
from flexgrid.base.errors import InputError, notify
from flexgrid.base.files.bounded import decompressed, read_stored

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_PAGES = ("cp1252", "cp1250")
_OTHER_PAGES = ("cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950")
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]{1,40})["']""")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_SAMPLE_BYTES = 2**16
_SAVE_AS_UTF8 = "save the file as UTF-8"


def read_bytes(path: Path, max_bytes: int = limits.MAX_INPUT_BYTES) -> bytes:
    """The content of a file or a pipe, decompressed if it is gzipped."""
    return decompressed(read_stored(path, max_bytes), max_bytes)


def decode_text(content: bytes, file_name: object, encoding: str | None = None, remedy: str = _SAVE_AS_UTF8) -> str:
    r"""Text with plain line ends, on the lines where the file has it. A guessed code page gets a notice.

    `encoding` holds unless a byte-order mark says otherwise. `remedy` is what to do about a wrong guess.

    >>> decode_text("São Paulo\r\n".encode("utf-16"), "sites.txt")
    'São Paulo\n'
    """
    text = _decoded(content, file_name, encoding, remedy).lstrip("\ufeff").rstrip("\0\x1a")
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text) if "\r\r\r" not in text else text.replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line} holds a NUL byte, so this is not a text file; save it as UTF-8 text")
    if text[:100].lstrip().startswith("```"):  # pasted with its Markdown fence
        text = re.sub(r"(?m)^```.*$", "", text)
    if not text or text.isspace():
        raise InputError("the file is empty; check the step that wrote it")
    return text


def tidy(text: str) -> str:
    r"""One spelling for text that looks the same: composed accents, plain spaces, none at either end.

    >>> tidy(" Sa\u0303o\u00a0Paulo ")
    'São Paulo'
    """
    if text.isascii():
        return text.strip()
    return re.sub("[\u00a0\u2009\u202f]", " ", unicodedata.normalize("NFC", text)).strip().strip("\ufeff\u200b")


def _decoded(content: bytes, file_name: object, given: str | None, remedy: str) -> str:
    if given and not content.startswith((codecs.BOM_UTF8, *(mark for mark, _ in _MARKS))):
        return _as_given(content, given)
    if encoding := _wide_encoding(content):
        try:
            return content.decode(encoding)
        except UnicodeError:
            raise InputError(f"the {encoding.upper()} text is damaged or cut short; save it again as UTF-8") from None
    try:
        return content.decode()
    except UnicodeError:
        if b"\0" in content:
            raise InputError("this is not a text file or a workbook; save it as UTF-8 text") from None
    if declared := _XML_ENCODING.match(content):
        try:
            return content.decode(declared[1].decode())
        except (ValueError, LookupError):
            pass  # the declaration is wrong, so guess as for any other file
    text, encoding = _guessed(content, remedy)
    line = next((line for line in io.StringIO(text[: 2**20], newline=None) if not line.isascii()), "")
    notify(
        f"{file_name}: not UTF-8, so it was read as {encoding}, as in {line.strip()[:60]!r};"
        f" if that looks wrong, {remedy}"
    )
    return text


def _as_given(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not {encoding[:40]} text; give the file's own encoding") from None
    except (LookupError, ValueError):
        raise InputError(f"the encoding {encoding[:40]!r} is unknown; give one such as gbk, cp1251 or utf-8") from None


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    for encoding, high_bytes, low_bytes in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        high, low = content[high_bytes:200:2], content[low_bytes:200:2]
        if high.count(0) > len(high) / 2 > 0 and 0 not in low:
            return encoding
    return None


def _guessed(content: bytes, remedy: str) -> tuple[str, str]:
    escaped = content.decode(errors="surrogateescape")
    sample = "".join(re.findall(r"[^\x00-\x7f]+", escaped[: 2**22]))
    if 2 * len(_STRAY_BYTE.findall(sample)) < len(sample):
        mended = _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), escaped)
        return mended, "UTF-8 with some cp1252 bytes"

    # Statistics need more than a few place names, so first try the pages in which accents are sparse.
    lines = b"\n".join(line for line in content.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    encoding = next((page for page in _LATIN_PAGES if _reads_as_latin(lines.decode(page, "replace"))), None)
    if encoding is None:
        from charset_normalizer import from_bytes

        best = from_bytes(lines.rpartition(b"\n")[0] or lines, cp_isolation=[*_OTHER_PAGES, *_LATIN_PAGES]).best()
        encoding = best.encoding if best else _LATIN_PAGES[0]
        if encoding in ("cp949", "cp950", "cp932"):  # these read almost any pair of bytes
            encoding = "cp1251" if _reads_as_cyrillic(lines) else "gb18030" if _reads_as_chinese(lines) else encoding
    try:
        return content.decode(encoding), encoding
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8, and its code page is unclear; {remedy}") from None


def _reads_as_cyrillic(content: bytes) -> bool:
    """Words start with a capital or not, and go on in small letters."""
    words = re.findall(rb"[\x80-\xff]+", content)
    return (
        all(re.fullmatch(rb"[\xc0-\xff][\xe0-\xff]*", word) for word in words) and max(map(len, words), default=0) > 3
    )


def _reads_as_chinese(content: bytes) -> bool:
    """GBK's common characters start with bytes B0 to D7, and Korean's syllables only with B0 to C8."""
    pairs = re.findall(rb"[\x81-\xfe][\x40-\xfe]", content)
    common = [pair[0] for pair in pairs if 0xB0 <= pair[0] <= 0xD7 and pair[1] > 0xA0]
    return 5 * len(common) >= 4 * len(pairs) and 10 * sum(first > 0xC8 for first in common) > len(common)


def _reads_as_latin(text: str) -> bool:
    """Each word with an accent is made of letters in a usual case, and some of them are plain."""
    words = re.findall(r"[A-Za-z\x80-\U0010ffff]+", re.sub("[\u00a0\u00ab\u00b0\u00bb\u2013-\u2026\u20ac]", " ", text))
    return all(
        word.isalpha() and (word[1:].islower() or word.isupper() or re.search("[A-Za-z]{2}", word) or len(word) == 1)
        for word in words
        if not word.isascii()
    ) and not re.search(r"[^\x00-\x7f]{4}", text)
