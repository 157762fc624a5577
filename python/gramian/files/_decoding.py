"""From the bytes of a text file to its lines."""

import codecs
import re

from gramian._core import core
from gramian.files._disk import FileFormatError

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x1f]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_FULL_WIDTH = {ord(plain) + 0xFEE0: plain for plain in "0123456789.+-"}
_DOS_END_OF_FILE = "\x1a"
# What reading costs in memory: copies of the text, and the Python objects that go with each line.
_COPIES, _BYTES_PER_LINE = 3, 200


def decode_lines(content: bytes, encoding: str | None = None) -> tuple[list[str], bool]:
    """The lines, and whether a legacy code page had to be assumed."""
    line_count = max(content.count(b"\n"), content.count(b"\r"))
    core.require_memory(_COPIES * len(content) + _BYTES_PER_LINE * line_count, "reading this text file")
    declared = encoding or _evident_encoding(content)
    assumed = False
    try:
        text = content.decode(declared or "utf-8")
    except UnicodeDecodeError as error:
        if declared:
            line = content[: error.start].decode(declared, "replace").count("\n") + 1
            raise FileFormatError(f"line {line} is not valid {declared}; set encoding=") from None
        # Numbers are spelled alike in every code page, so only names can come out wrong.
        text, assumed = content.decode("cp1252", "replace"), True
    if not text.isascii():
        text = _INVISIBLE.sub("", text).translate(_FULL_WIDTH)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip().rstrip(_DOS_END_OF_FILE)
    if control := _CONTROL_CHARACTER.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise FileFormatError(f"line {line} holds a control character or binary data; save it as plain text")
    return text.split("\n"), assumed


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that goes with every digit.
    head = content[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 32:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
