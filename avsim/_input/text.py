"""Text as editors and spreadsheets save it: any usual encoding, and any line end."""

import codecs

from avsim._errors import InputError
from avsim._progress import notices

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "a gzip archive",
    b"PAR1": "a Parquet file",
    b"BZh9": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"%PDF": "a PDF file",
}
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


def decode(data: bytes, name: str) -> str:
    """The text of the file `name`, without a byte-order mark and with "\\n" for every line end."""
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"{name} is {kind}, not text. Save or unpack it as UTF-8 text.")
    text = _characters(data, name)
    if "\0" in text:
        raise InputError(f"{name} holds binary data, not text. Save it as UTF-8 text.")
    if "\r" in text:
        # Python's csv module on Windows doubles the carriage return unless it is told not to.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").removesuffix("\x1a")


def _characters(data: bytes, name: str) -> str:
    encoding = evident_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding or "utf-8", "replace").count("\n") + 1
        if encoding:
            raise InputError(
                f"{name}, line {line}: the file begins as {encoding.upper()} text but is damaged "
                "here. Save it again as UTF-8."
            ) from None
    # Code pages agree on digits, keys and units, so a wrong one can alter only titles and ids.
    if b"\0" not in data:
        notices.warning(
            "%s, line %d: not UTF-8, so read as Windows-1252. If letters look wrong, save the "
            "file as UTF-8.",
            name,
            line,
        )
    # Byte by byte, so that an id stays one id in a file that two programs have written to.
    return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)


def evident_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
