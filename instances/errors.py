"""This module defines the errors for bad input, and formats numbers and text for messages."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """An input error means that a file, a problem or an option cannot be used.

    It is a `ValueError`. Its message names the cause and, for a file, the path and any known line.
    """


class InputWarning(UserWarning):
    """An input warning means that part of the input is doubtful, but the rest can be used.

    It is a `UserWarning`, for input that was not understood or does not add up.
    """


class FieldError(InputError):
    """A field error reports a bad value in a field of a problem.

    Readers turn its `field` and `row` into a line of the file.
    """

    def __init__(self, message: str, field: str = "", row: int | None = None) -> None:
        super().__init__(message)
        self.field, self.row = field, row


@contextmanager
def refusing_warnings(is_strict: bool) -> Iterator[None]:
    """Raise an `InputError` in place of the first `InputWarning`, if `is_strict`."""
    if not is_strict:
        yield
        return
    with warnings.catch_warnings(action="error", category=InputWarning):
        try:
            yield
        except InputWarning as warning:
            raise InputError(f"{warning} (refused by --strict)") from None


def figure(value: float) -> str:
    """Format a number to 12 digits, which hides the noise of float arithmetic."""
    return f"{value:.12g}"


def rounded(value: float | None) -> str:
    """Format a number to two decimals at most, or to four digits if it is under 1."""
    if value is None:
        return "-"
    return f"{value:.4g}" if abs(value) < 1 else f"{value:.2f}".rstrip("0").rstrip(".")


def printable(text: str) -> str:
    """Return a user's text on one line, without codes that a terminal would obey."""
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
