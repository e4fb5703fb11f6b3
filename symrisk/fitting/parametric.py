"""The fit of one family by maximum likelihood."""

import math
from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from functools import cached_property

import numpy as np
import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.errors import ParameterError, shown
from symrisk.fitting.family import Family, Range, Values
from symrisk.fitting.maximum import SMALL_REAL, Likelihood
from symrisk.fitting.result import Fit, few_digits
from symrisk.fitting.sample import Points, Sample
from symrisk.laws.base import Law
from symrisk.precision.doubles import Array
from symrisk.precision.exact import exact, positive
from symrisk.precision.rounding import decimal_text
from symrisk.precision.summary import Cells

Exact = dict[str, sympy.Expr]
_NEARLY_ALIKE = 0.9  # only such data fix a parameter beyond the usual digits
_DIGITS, _ERROR_DIGITS, _DOUBLE_DIGITS = 9, 4, 17


def rounded(value: float, digits: int, way: str = ROUND_HALF_EVEN) -> sympy.Rational:
    decimal = Context(digits, way).plus(Decimal(repr(float(value))))
    return sympy.Rational(*decimal.as_integer_ratio())


def given_values(family: Family, given: object, argument: str) -> Exact:
    """``fixed`` or ``start``, by the family's own names."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ParameterError(f"{argument} is a mapping such as {{'scale': 1}}, got {shown(given)}")
    values = {}
    for key, value in given.items():
        name, number = str(key), exact(value, f"{argument}[{shown(key)}]")
        if name == "scale" and name not in family.ranges and family.takes_scale:
            name, number = "rate", 1 / positive(number, "scale")
        if name not in family.ranges or name in values:
            raise ParameterError(
                f"{argument} has {shown(key)}, but the parameters of {family.name} are "
                f"{', '.join(family.ranges)}"
            )
        if number.free_symbols or not family.ranges[name].holds(number):
            raise ParameterError(f"{name} must be {family.ranges[name].value}, got {shown(number)}")
        values[name] = number
    return values


def _doubles(values: Exact) -> Values:
    return {
        name: v.p / v.q if v.is_Rational else float(DOUBLES.number(v)) for name, v in values.items()
    }


class ParametricFit(Fit):
    def __init__(
        self, family: Family, sample: Sample, fixed: Exact, start: Exact, digits: int | None
    ) -> None:
        may_add_digits, digits = digits is None, digits or _DIGITS
        family.require_possible(sample)
        self.name, self.is_counts, self.size = family.name, family.is_counts, sample.size
        self.parameter_count = len(family.ranges) - len(fixed)
        self._require_enough(sample)
        # An end of the support is rounded outwards, or an observation would be impossible.
        edges = {
            name: rounded(value, digits, ROUND_CEILING if name == "high" else ROUND_FLOOR)
            for name, value in family.at_edges(sample).items()
        }
        self._fixed, self._values = fixed, edges | fixed
        self._likelihood = Likelihood(family, sample)
        self._maximum = self._likelihood.maximum(_doubles(self._values), _doubles(start))
        self.problem = self._maximum.problem
        self.digits = min(digits, self._maximum.digits)
        if may_add_digits and sample.known.least > _NEARLY_ALIKE * sample.known.largest:
            self.digits = max(self.digits, self._digits_for_errors())
        for name, kind in family.ranges.items():
            if name not in self._values:
                self._values[name] = self._rounded(self._maximum.values[name], kind)
        self._law = family.law(self._values)

    def _digits_for_errors(self) -> int:
        """So many that rounding moves no parameter by more than a twentieth of its error."""
        errors = self.stderr.items()
        ratio = max((abs(self._maximum.values[name]) / e for name, e in errors if e > 0), default=1)
        return min(math.ceil(math.log10(max(ratio, 1))) + 2, _DOUBLE_DIGITS)

    def _require_enough(self, sample: Sample) -> None:
        known = sample.known
        if not known.largest and self.parameter_count:
            raise ParameterError("all observations of known size are 0, so there is nothing to fit")
        if self.parameter_count > 1 and known.least == known.largest and not sample.censored.size:
            raise ParameterError(
                f"all observations are {known.least:g}, which cannot tell the "
                f"{self.parameter_count} parameters of {self.name} apart"
            )

    def _rounded(self, value: float, kind: Range) -> sympy.Rational:
        """A share near 1 keeps the digits of what it lacks."""
        if kind is Range.WHOLE:
            return sympy.Integer(round(value))
        if kind is Range.SHARE and value > 0.9:
            return 1 - rounded(1 - value, self.digits)
        if kind is Range.REAL and abs(value) < SMALL_REAL:
            return sympy.Rational(f"{value:.{self.digits + 2}f}")
        return rounded(value, self.digits)

    @property
    def law(self) -> Law:
        return self._law

    @cached_property
    def log_likelihood(self) -> float:
        return self._likelihood(_doubles(self._values))

    @cached_property
    def stderr(self) -> dict[str, float]:
        if (covariance := self._likelihood.covariance(self._maximum)) is None:
            return {}
        errors = (float(f"{e:.{_ERROR_DIGITS}g}") for e in np.sqrt(np.diag(covariance)))
        return dict(zip(self._maximum.free, errors, strict=True))

    @cached_property
    def observed(self) -> tuple[Array, Array, Array]:
        x, tail = self._likelihood.sample.tail(self.is_counts)
        return x, np.r_[1, tail[:-1]], tail

    def fitted_tail(self, x: Array) -> Array:
        family, thresholds = self._likelihood.family, self._likelihood.sample.thresholds
        values: Values = {name: np.float64(value) for name, value in _doubles(self._values).items()}
        points = np.floor(x) if self.is_counts else x
        with np.errstate(all="ignore"):
            logs = family.log_tail(Points(np.maximum(points, 0)), values)
            if thresholds.size:
                logs = logs - family.log_tail(Points(thresholds.x[:1]), values)
            return np.where(points < 0, 1, np.nan_to_num(np.exp(np.minimum(logs, 0))))

    def _details(self) -> list[str | Cells]:
        rows = [["parameter", "value", "standard error"]]
        for name in self._likelihood.family.ranges:
            value, error = self._values[name], self.stderr.get(name)
            note = "(fixed)" if name in self._fixed else "(none)"
            written = decimal_text(value) if value.is_Rational else str(value)
            rows.append([name, written, few_digits(error, _ERROR_DIGITS) if error else note])
        return ["", rows, ""]
