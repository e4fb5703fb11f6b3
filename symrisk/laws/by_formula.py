"""What follows from a law's tail or density alone, where no closed form is known; estimated."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache
from types import SimpleNamespace

import numpy as np
import sympy

from symrisk.algebra.constants import BallEvaluated
from symrisk.errors import ParameterError, PrecisionError, UnsupportedError
from symrisk.numerics.tanh_sinh import peak, tanh_sinh
from symrisk.precision import balls
from symrisk.precision.balls import ComplexBall, RealBall, Value, Values
from symrisk.precision.context import unproved, working_bits, working_precision
from symrisk.precision.doubles import Array

Y = sympy.Dummy("y", positive=True, dummy_index=5)
ENDLESS = sympy.S.NegativeOne
"""An upper end at infinity, which a parameter of a model may not hold."""
WIDEST_ANGLE = math.pi / 4.4
"""Of a ray for the transform. Twice this stays clear of the imaginary axis."""

_WITH_KINKS = (sympy.Piecewise, sympy.Abs, sympy.Min, sympy.Max, sympy.Heaviside, sympy.floor)
_BITS, _MASS_TOLERANCE = 128, 1e-24
_SCANNED = [k / 4 for k in range(-160, 161)]  # octaves from the peak
_GROWTH_OFF_AXIS = 50  # over the density's own peak
_NARROWEST_ANGLE, _NARROW_FALL = 1e-4, 1e-6
_FAR_OCTAVE, _FURTHEST_OCTAVE, _RATE_TOLERANCE = 100, 2**40, 1e-9
_FAR_BITS = _BITS + 4 * _FAR_OCTAVE


class Quadrature(BallEvaluated):
    """``Quadrature(f, low, high)``: the integral of a formula in ``Y``."""

    is_real = True
    is_always_proved = False

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        return super().free_symbols - {Y}

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        f, low, high = self.args
        inside = self.func(f.diff(symbol), low, high) if f.has(symbol) and symbol != Y else 0
        ends = ((end, sign) for end, sign in ((low, -1), (high, 1)) if end.has(symbol))
        return sum(
            (sign * f.xreplace({Y: end}) * end.diff(symbol) for end, sign in ends), sympy.S(inside)
        )

    def _ball(self, values: Values) -> Value:
        if self.free_symbols:
            return _integrated(self, values)
        return unproved(_kept(self, working_bits()))

    def written(self) -> sympy.Expr:
        f, low, high = self.args
        y = sympy.Symbol("y" + "y" * any(s.name == "y" for s in self.free_symbols))
        return sympy.Integral(f.xreplace({Y: y}), (y, low, sympy.oo if high is ENDLESS else high))

    def _sympystr(self, printer: sympy.printing.printer.Printer) -> str:
        return str(printer.doprint(self.written()))

    _latex = _sympystr


@lru_cache(maxsize=64)
def _peak(f: sympy.Expr) -> RealBall:
    with working_precision(_BITS):
        return peak(balls.compiled(f, Y))


def require_no_hidden_peak(f: sympy.Expr) -> None:
    """The quadrature is cut at the highest peak only, and could step over another narrow one."""
    terms = sympy.Add.make_args(sympy.expand_mul(f, deep=False))
    for term in terms if len(terms) > 1 else ():
        with working_precision(_BITS):
            own, y = balls.compiled(term, Y), _peak(term)
            is_narrow = all(abs(own(y * k)) < _NARROW_FALL * abs(own(y)) for k in (0.9, 1.1))
            if is_narrow and any(abs(y / _peak(other) - 1) > 0.1 for other in terms):
                raise UnsupportedError(
                    f"the density has a narrow peak at x = {float(y):.4g}, which its quadrature "
                    "could miss; give its terms apart, as a Mixture"
                )


def _integrated(node: Quadrature, values: Values) -> RealBall:
    f, low, high = node.args
    end = None if high is ENDLESS else balls.evaluate(high, values)
    return tanh_sinh(balls.compiled(f, Y), balls.evaluate(low, values), end, _peak(f))


@lru_cache(maxsize=256)
def _kept(node: Quadrature, bits: int) -> RealBall:
    return _integrated(node, {})


class Formulas:
    """A law on the positive numbers, with an analytic tail or density in ``Y``, or both."""

    def __init__(self, name: str, tail: sympy.Expr | None, density: sympy.Expr | None) -> None:
        self._name, self._tail = name, tail
        self.density = -sympy.diff(tail, Y) if density is None else density
        if self.density.has(*_WITH_KINKS) or (tail is not None and tail.has(*_WITH_KINKS)):
            raise UnsupportedError(
                f"the formula of {name} has a kink or a jump, and must be smooth for all x > 0; "
                "Density takes a formula that has them"
            )
        self._has_numbers = self.density.free_symbols <= {Y}
        if self._has_numbers:
            if (stable := self._stable_form(self.density)) is None:
                raise self._cancellation("far out")
            self.density = stable
            with working_precision(_BITS):
                self._require_a_law()
            self._tail = None if tail is None else self._stable_form(tail)

    def _cancellation(self, where: str) -> UnsupportedError:
        return UnsupportedError(
            f"the terms of the density of {self._name} cancel {where}; write it without subtraction"
        )

    def _stable_form(self, formula: sympy.Expr) -> sympy.Expr | None:
        """One that keeps its digits far out, as 1 - F(x) does not."""

        def keeps_digits(form: sympy.Expr, octave: int) -> bool:
            with working_precision(_FAR_BITS):
                value = balls.evaluate(form, {Y: _peak(self.density) * RealBall((1, octave))})
                size = abs(balls.as_ball(value))
                is_nothing = size < RealBall((1, -(2**20)))
                return is_nothing or (abs(size.log()) + 1).rel_accuracy_bits() > _FAR_BITS - 64

        def forms() -> Iterator[sympy.Expr]:
            yield formula
            yield sympy.factor(formula.rewrite(sympy.sinh, sympy.cosh, sympy.tanh, sympy.exp))

        octaves = (4, 8, 24, _FAR_OCTAVE)
        return next((f for f in forms() if all(keeps_digits(f, k) for k in octaves)), None)

    def _require_a_law(self) -> None:
        require_no_hidden_peak(self.density)
        density, top = balls.compiled(self.density, Y), _peak(self.density)
        for y in (top * 2**octave for octave in _SCANNED):
            if (value := density(y)).imag != 0 or value.real < 0:
                raise ParameterError(
                    f"the density of {self._name} is negative or not real at x = {float(y):.6g}"
                )
        try:
            mass, half = (tanh_sinh(density, low, None, top) for low in (0, top))
        except PrecisionError:
            raise ParameterError(f"the density of {self._name} has no finite integral") from None
        if not mass.is_finite():
            raise self._cancellation("near 0")
        if not abs(mass - 1) < _MASS_TOLERANCE:
            raise ParameterError(
                f"the density of {self._name} integrates to {mass.str(20, radius=False)}, not to 1"
            )
        gap = 0 if self._tail is None else balls.evaluate(self._tail, {Y: top}) - half
        if not abs(gap) < _MASS_TOLERANCE:
            raise ParameterError(f"the tail of {self._name} must fall from 1 to 0, by its density")

    def density_at(self, x: sympy.Expr) -> sympy.Expr:
        """At 0 it is the limit from the right: 0, a height or infinity, by the power there."""
        value = self.density.xreplace({Y: x})
        is_undefined = x == 0 and value.has(sympy.nan, sympy.zoo, sympy.AccumBounds)
        if not (is_undefined and self._has_numbers):
            return value
        power = float(self._decay(-_FAR_OCTAVE) - self._decay(-2 * _FAR_OCTAVE)) / -_FAR_OCTAVE
        if abs(power / math.log(2) - 1) < _RATE_TOLERANCE:
            raise UnsupportedError(f"the formula of {self._name} has no value at 0; simplify it")
        return sympy.oo if power < math.log(2) else sympy.S.Zero

    def tail(self, x: sympy.Expr) -> sympy.Expr:
        if x == 0:
            return sympy.S.One
        if self._tail is None:
            return Quadrature(self.density, x, ENDLESS)
        return self._tail.xreplace({Y: x})

    def moment(self, k: int, limit: sympy.Expr = ENDLESS) -> sympy.Expr:
        """Of the claim capped at the limit."""
        if not k or (limit is ENDLESS and self._has_numbers and self._diverges(k)):
            return sympy.oo if k else sympy.S.One
        beyond = 0 if limit is ENDLESS else limit**k * self.tail(limit)
        return Quadrature(Y**k * self.density, sympy.S.Zero, limit) + beyond

    def excess(self, x: sympy.Expr) -> sympy.Expr:
        """From x on, since the mean less the part below x would cancel."""
        return Quadrature(Y * self.density, x, ENDLESS) - x * self.tail(x)

    def _decay(self, octave: int) -> RealBall:
        """-log(y*f(y)), so many octaves beyond the peak."""
        with working_precision(_FAR_BITS):
            y = _peak(self.density) * RealBall((1, octave))
            return -(y * balls.evaluate(self.density, {Y: y})).log()

    def _diverges(self, k: int) -> bool:
        """Whether y**(k + 1)*f(y) has stopped falling far out. Where it falls too slowly to tell,
        the quadrature of the moment refuses."""
        near = math.isqrt(_FURTHEST_OCTAVE)
        with working_precision(_FAR_BITS):
            fall = self._decay(_FURTHEST_OCTAVE) - self._decay(near)
            fall -= k * (_FURTHEST_OCTAVE - near) * RealBall(2).log()
            return fall.is_finite() and not fall > 0

    @cached_property
    def rate(self) -> float:
        """The limit of -log(f(y))/y, from two points far out."""
        near, far = (
            float(self._decay(k) / _peak(self.density) / RealBall((1, k)))
            for k in (_FAR_OCTAVE, 2 * _FAR_OCTAVE)
        )
        if far < near * (1 - _RATE_TOLERANCE):
            return 0.0
        return far if far <= near * (1 + _RATE_TOLERANCE) else math.inf

    @property
    def is_heavy(self) -> bool:
        return self._has_numbers and self.rate == 0

    @cached_property
    def ray(self) -> tuple[float, sympy.Expr]:
        """The widest angle at twice which the density stays small, and the size of a claim."""
        angle, top = WIDEST_ANGLE, _peak(self.density)
        with working_precision(_BITS):
            density = balls.compiled(self.density, Y)
            most = _GROWTH_OFF_AXIS * top * density(top)
            while angle > _NARROWEST_ANGLE:
                turns = (ComplexBall(0, -angle * share).exp() for share in (0.5, 1, 1.5, 2))
                points = (top * 2**octave * turn for turn in turns for octave in _SCANNED)
                if all(abs(y * density(y)) < most for y in points):
                    break
                angle /= 2
        return angle, sympy.Rational(float(top))

    def sample(self, size: int, generator: np.random.Generator) -> Array:
        return np.exp(self._inverse_of_logarithm(generator.random(size)))

    @cached_property
    def _inverse_of_logarithm(self) -> Callable[[Array], Array]:
        """SciPy's interpolated quantile function, within 1e-10 in probability."""
        from scipy.stats.sampling import NumericalInversePolynomial, UNURANError

        with working_precision(_BITS):
            density, centre = balls.compiled(Y * self.density, Y), float(_peak(self.density).log())
            law = SimpleNamespace(
                pdf=lambda v: float(np.nan_to_num(float(density(RealBall(v).exp()))))
            )
            try:
                return NumericalInversePolynomial(law, center=centre).ppf
            except UNURANError:
                raise UnsupportedError(
                    f"no sampler for {self._name} is found; its density must not touch 0"
                ) from None
