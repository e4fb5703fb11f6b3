"""The arguments of ``distribution``, checked."""

from typing import NamedTuple

import sympy

from symrisk import limits
from symrisk.aggregate.lattice.claims import ROUNDINGS
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.precision.exact import nonnegative, positive, whole_number
from symrisk.precision.refine import checked_digits

APPROXIMATIONS = ("normal", "normal_power", "shifted_gamma")


def one_of(value: object, name: str, choices: tuple[str, ...], hint: str = "") -> str:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ParameterError(f"{name} must be one of {listed}, got {shown(value)}{hint}")
    return value


def no_total_beyond(level: sympy.Expr) -> ParameterError:
    return ParameterError(
        f"at p = {shown(level)} the quantile is the largest possible total, so S never "
        "exceeds it; tvar is defined there"
    )


class Request(NamedTuple):
    method: str
    upto: sympy.Expr | None
    step: sympy.Expr | None
    rounding: str
    order: int | None
    digits: int | None
    exact: bool

    @property
    def in_doubles(self) -> bool:
        return self.digits is None and not self.exact


def checked_request(request: Request, methods: tuple[str, ...]) -> Request:
    """From one that holds the arguments as the user gave them."""
    method, upto, step, rounding, order, digits, exact = request
    hint = "; approximation(name) gives that" if method in APPROXIMATIONS else ""
    one_of(method, "method", methods, hint)
    one_of(rounding, "rounding", ROUNDINGS)
    if not isinstance(exact, bool):
        raise ParameterError(f"exact must be True or False, got {shown(exact)}")
    if exact and digits is not None:
        raise ParameterError(f"give exact=True or digits={shown(digits)}, not both")
    if method == "fft" and (exact or digits is not None):
        raise UnsupportedError(
            "method='fft' works in doubles only; for digits= or exact=True use 'auto' or 'pgf'"
        )
    if order is not None:
        if method not in ("de_pril", "kornya"):
            raise ParameterError(f"order= goes with 'de_pril' or 'kornya', not with {method!r}")
        order = whole_number(order, "order", 1)
        limits.require_within(order, limits.TRUNCATION_ORDER, "order")
    elif method == "kornya":
        raise ParameterError("method='kornya' needs order=; 4 is enough for most portfolios")
    if upto is not None and not (upto := nonnegative(upto, "upto")).is_number:
        raise ParameterError(f"upto must be a number, got {shown(upto)}")
    if step is not None and not (step := positive(step, "step")).is_Rational:
        raise ParameterError(f"step must be a rational number, got {shown(step)}")
    digits = None if digits is None else checked_digits(digits)
    return Request(method, upto, step, rounding, order, digits, exact)
