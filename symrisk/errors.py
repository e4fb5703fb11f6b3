"""The exceptions that symrisk raises."""


class SymriskError(Exception):
    """Base class of every error that symrisk raises on purpose.

    >>> try:
    ...     sr.Exponential(rate=-1)
    ... except sr.SymriskError as error:
    ...     print(error)
    rate must be positive, got -1
    """


class ParameterError(SymriskError, ValueError):
    """An argument is of the wrong kind, or provably out of range."""


class UnsupportedError(SymriskError):
    """The question is sound, but symrisk has no method for it."""


class PrecisionError(SymriskError):
    """The digits asked for cannot be guaranteed; ``digits`` says how many can."""

    def __init__(self, message: str, digits: int = 0) -> None:
        super().__init__(message)
        self.digits = digits


class InputFileError(SymriskError):
    """A file cannot be read as the data that it should hold."""


class LimitError(SymriskError):
    """An input is past one of the size limits in docs/limits.md."""


def shown(value: object, width: int = 60) -> str:
    """The value as an error message quotes it: cut in the middle when it is long."""
    try:
        text = repr(value) if isinstance(value, str) else str(value)
    except ValueError:  # Python refuses to print integers of more than 4300 digits
        return "a value with thousands of digits"
    text = " ".join(text.split())
    if len(text) <= width:
        return text
    return f"{text[: width // 2]} ... {text[-width // 4 :]}"
