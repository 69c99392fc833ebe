"""What bad input raises, and how numbers and text are written in messages."""


class InputError(ValueError):
    """A file, a problem or an option that cannot be used. The message names the cause."""


class InputWarning(UserWarning):
    """Part of the input was not understood or does not add up, but the rest can be used."""


class FieldError(InputError):
    """A bad value in a field of a problem. Readers turn `field` and `row` into a line."""

    def __init__(self, message: str, field: str = "", row: int | None = None) -> None:
        super().__init__(message)
        self.field, self.row = field, row


def figure(value: float) -> str:
    """A number without the noise of float arithmetic."""
    return f"{value:.12g}"


def rounded(value: float | None) -> str:
    """Two decimals at most, unless the number is too small to show in them."""
    if value is None:
        return "-"
    return f"{value:.4g}" if abs(value) < 1 else f"{value:.2f}".rstrip("0").rstrip(".")


def printable(text: str) -> str:
    """Users' text on one line, without codes that a terminal would obey."""
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
