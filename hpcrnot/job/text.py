"""Text files in the encodings that editors and spreadsheets write."""

import codecs
from pathlib import Path

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > min(len(data), 4096) / 4:  # UTF-16 with no mark: ASCII leaves every other byte zero
        return data.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def read_text(path: Path, limit_mib: int) -> str:
    """The text, with plain line ends and spaces. Raises ValueError with the cause alone."""
    try:
        with path.open("rb") as file:
            data = file.read(limit_mib * 2**20 + 1)
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    if len(data) > limit_mib * 2**20:
        raise ValueError(f"is larger than the limit of {limit_mib} MiB")
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        raise ValueError(f"is cut short or damaged: it is not valid {error.encoding} at byte {error.start}") from None
    if "\0" in text:
        raise ValueError("is not a text file")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ")
    return text.replace("\ufeff", "").removesuffix("\x1a")
