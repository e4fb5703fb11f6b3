"""The exceptions that symrisk raises."""

from fractions import Fraction
from typing import Any


class SymriskError(Exception):
    """Base class of every error that symrisk raises on purpose.

    >>> try:
    ...     sr.Exponential(rate=-1)
    ... except sr.SymriskError as error:
    ...     print(error)
    rate must be positive, got -1
    """


class ParameterError(SymriskError, ValueError):
    """An argument is of the wrong kind, or provably out of range.

    >>> try:
    ...     sr.Binomial(n=3, p=2)
    ... except sr.ParameterError as error:
    ...     print(error)
    p must ...
    """


class ArgumentError(ParameterError, TypeError):
    """A call has too many arguments, too few, or one of an unknown name."""


class UnsupportedError(SymriskError):
    """The question is sound, but symrisk has no method for it.

    >>> try:
    ...     sr.Discrete({1: 1}).pdf()
    ... except sr.UnsupportedError as error:
    ...     print(error)
    Discrete({1: 1}) has no density; pmf gives its masses
    """


class PrecisionError(SymriskError):
    """The digits asked for cannot be guaranteed; ``digits`` says how many can.

    >>> model = sr.CramerLundberg(sr.LogNormal(mu=0, sigma=1), loading=1)
    >>> try:
    ...     model.ruin_probability()(1, digits=500)
    ... except sr.PrecisionError as error:
    ...     print(error.digits < 500)
    True
    """

    def __init__(self, message: str, digits: int = 0) -> None:
        super().__init__(message)
        self.digits = digits


class InputFileError(SymriskError):
    """A file cannot be read as the data that it should hold.

    >>> try:
    ...     sr.read_claims("no such file.csv")
    ... except sr.InputFileError as error:
    ...     print("no such file.csv" in str(error))
    True
    """


class LimitError(SymriskError):
    """An input is past one of the size limits in docs/limits.md.

    >>> try:
    ...     sr.Erlang(shape=301, rate=1)
    ... except sr.LimitError as error:
    ...     print(error)
    the order of the law, its shape, is 301, above the limit of 300
    """


def _short(value: Any) -> str:
    """The one line of an object that has a summary; a decimal where it is shorter."""
    if hasattr(type(value), "_line_"):
        return str(value._line_())
    text = str(value)
    if getattr(value, "is_Rational", False) is True and len(text) < 300:
        decimal = repr(value.p / value.q)
        if len(decimal) < len(text) and Fraction(decimal) == Fraction(text):
            return decimal
    return text


def shown(value: object, width: int = 60) -> str:
    """The value as an error message quotes it: cut in the middle when it is long."""
    try:
        text = repr(value) if isinstance(value, str) else _short(value)
    except ValueError:  # Python refuses to print integers of more than 4300 digits
        return "a value with thousands of digits"
    text = " ".join(text.split())
    if len(text) <= width:
        return text
    return f"{text[: width // 2]} ... {text[-width // 4 :]}"
