"""From a path to bytes, and from bytes to text in whichever encoding the file was saved."""

import codecs
import os
import re
from typing import TypeAlias
from unicodedata import normalize

from symrisk import limits
from symrisk.errors import InputFileError, LimitError, shown

FilePath: TypeAlias = str | os.PathLike[str]

FILE_BYTES = 200_000_000
FILE_ROWS = 5_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_LETTERS = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook; save it as plain .xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF document; save the table as CSV or .xlsx",
}


def file_bytes(path: FilePath) -> tuple[str, bytes]:
    """The file's name, as messages give it, and its content."""
    if not isinstance(path, str | os.PathLike):
        raise InputFileError(f"expected the path of a file, or a frame, got {shown(path)}")
    name = os.fspath(path)
    try:
        with open(os.path.expanduser(name), "rb") as file:
            size = os.fstat(file.fileno()).st_size
            limits.require_within(size, FILE_BYTES, f"the size in bytes of {name}")
            data = file.read(FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputFileError(f"cannot read {name}: {cause}") from None
    if len(data) > FILE_BYTES:  # a pipe does not tell its size
        raise LimitError(f"{name} is longer than the limit of {FILE_BYTES:,} bytes")
    return name, data


def decoded(name: str, data: bytes) -> str:
    """The text, with ``\\n`` for every line end."""
    for start, cause in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputFileError(f"{name} is {cause}")
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8")
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if encoding == "utf-8" and 4 * max(even, odd) > len(data[:400]):
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputFileError(f"{name} is damaged: it is not valid {encoding}") from None
        # Digits are the same in all code pages, so a wrong guess can only garble a name.
        text = data.decode(errors="surrogateescape").translate(_WINDOWS_LETTERS)
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if re.search(r"[\x01-\x08]", text[:1000]) and "\0" in text:
        raise InputFileError(f"{name} is not a text file or an .xlsx workbook")
    if not text.isascii():
        text = re.sub(r"[\uff01-\uff5e]", lambda wide: normalize("NFKC", wide[0]), text)
    text = text.replace("\0", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n")
