"""What bad input raises, and how numbers are written in its messages."""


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
