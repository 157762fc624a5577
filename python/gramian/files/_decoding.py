"""From the bytes of a text file to its text."""

import codecs

import numpy as np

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
_INVISIBLE = dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060", "")
_FULL_WIDTH = {chr(ord(plain) + 0xFEE0): plain for plain in "0123456789.+-"}
_DOS_END_OF_FILE = "\x1a"
_COPIES, _PIECE_SIZE = 3, 2**16


def decode(content: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """The text, with a line feed between lines, and whether a legacy code page had to be assumed."""
    core.require_memory(_COPIES * len(content), "reading this text file")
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
        for odd, plain in (_INVISIBLE | _FULL_WIDTH).items():
            text = text.replace(odd, plain)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if _DOS_END_OF_FILE in text[-80:]:
        text = text.rstrip().rstrip(_DOS_END_OF_FILE)
    if control := _first_control_character(text):
        line = text.count("\n", 0, text.index(control)) + 1
        raise FileFormatError(f"line {line} holds a control character or binary data; save it as plain text")
    return text, assumed


def _first_control_character(text: str) -> str | None:
    for start in range(0, len(text), _PIECE_SIZE):
        codes = np.frombuffer(text[start : start + _PIECE_SIZE].encode(errors="replace"), np.uint8)
        control = (codes < ord("\t")) | ((codes > ord("\r")) & (codes < ord(" ")))
        if control.any():
            return chr(codes[control.argmax()])
    return None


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
