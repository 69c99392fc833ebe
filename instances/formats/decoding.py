"""This module reads a file's text, whatever its encoding and its line ends."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..limits import MAX_BYTES
from .text import Line, excerpt

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WESTERN = "cp1252"
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
_SAMPLE = 2**16  # bytes


class Text(NamedTuple):
    """A text is the decoded content of a file, in which every line end is a line feed."""

    path: Path
    content: str
    guess: str | None = None  # the code page, if the file does not tell its encoding

    def warn_of_guess(self) -> None:
        """Warn if the encoding was guessed, and quote a word that depends on the guess.

        Only formats that hold names call this. All that matters in the others is ASCII.
        """
        if self.guess and (word := re.search(r"\w{0,20}[^\0-\x7f][^\s,;\"]*", self.content)):
            line = Line(self.path, self.content.count("\n", 0, word.start()) + 1, "")
            cause = f"the file is not UTF-8, and is read as {self.guess}, as in {excerpt(word[0])}"
            line.warn(f"{cause}; if that is wrong, save it as UTF-8 or name its encoding")


def read_text(path: Path, encoding: str | None = None) -> Text:
    """Read and decode a file, and raise `InputError` if it is empty, binary or too large.

    `encoding` applies only to a file that is in no form of Unicode. Without it, the code page of
    such a file is guessed.
    """
    return decode(path, read_bytes(path), encoding)


def decode(path: Path, data: bytes, encoding: str | None) -> Text:
    """Decode the bytes of a file, as `read_text` does."""
    guess = None
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: not a text file; if it is a workbook, save the sheet as CSV")
    try:
        content = data.decode(_unicode_form(data))
    except UnicodeDecodeError as error:
        data = data.removeprefix(codecs.BOM_UTF8)  # some editors keep it when they save otherwise
        if data.startswith(tuple(_MARKS)) or b"\0" in data:
            cause = f"{error.reason} in {error.encoding}"
            raise InputError(f"{path}: not a text file: {cause}") from None
        guess = None if encoding else _code_page(data)
        content = _decode(path, data, encoding) if encoding else data.decode(guess or "", "replace")
    if "\0" in content:
        raise InputError(f"{path}: not a text file")
    if "\r" in content:
        content = re.sub(r"\r(?:\r*\n)?", "\n", content)
    if not (content := content.lstrip("\ufeff").rstrip("\x1a")) or content.isspace():
        raise InputError(f"{path}: the file is empty")
    return Text(path, content, guess)


def read_bytes(path: Path) -> bytes:
    """Read a file, and raise `InputError` if that fails or it is too large."""
    try:
        with path.open("rb") as file:  # a pipe has no size, so the reading is limited too
            is_small = (size := path.stat().st_size) <= MAX_BYTES
            data = file.read(size + 1 if path.is_file() else MAX_BYTES + 1) if is_small else b""
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if max(size, len(data)) > MAX_BYTES:
        raise InputError(f"{path}: the file is over the limit of {MAX_BYTES >> 20} MiB")
    return data


def _unicode_form(data: bytes) -> str:
    """Return the Unicode encoding that a byte-order mark or the first two bytes suggest."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if 0 in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def _decode(path: Path, data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = Line(path, data.count(b"\n", 0, error.start) + 1, "")
        raise line.error(f"the text is not in the encoding {encoding}") from None
    except (LookupError, ValueError):
        raise InputError(
            f"the encoding {encoding!r} is not known; try one such as cp1250"
        ) from None


def _code_page(data: bytes) -> str:
    """Guess the code page of text that is not Unicode.

    Latin scripts have a letter outside ASCII here and there, and the others have whole words.
    """
    sample = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", data[:_SAMPLE]))
    in_words = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    if 2 * in_words <= len(re.findall(rb"[\x80-\xff]", sample)):
        return _WESTERN
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else _WESTERN
