"""The terms exp(S*b) * h(x) of the series for a linear barrier.

Such a term solves the equation when h is the scale function for the discount ``delta - a*S``. Its
slope in x on the barrier is a sum of exponentials in b, one for each root R, with exponent R + S.
"""

from typing import NamedTuple

import sympy

from symrisk.algebra.operators import IntegroDifferentialOperator
from symrisk.algebra.poles import exact_coefficients
from symrisk.algebra.rational import S
from symrisk.numerics.exponential_sums import Term
from symrisk.numerics.roots import ball_polynomial, simple_roots
from symrisk.precision import balls
from symrisk.precision.balls import ComplexBall
from symrisk.precision.context import working_bits


class SeriesTerm(NamedTuple):
    """``exp(shift*b) * sum(amplitude * exp(root*x))``; the first root has the largest real part."""

    shift: ComplexBall
    roots: list[ComplexBall]
    amplitudes: list[ComplexBall]

    @property
    def slopes(self) -> list[Term]:
        return [(a * r, r + self.shift) for a, r in zip(self.amplitudes, self.roots, strict=True)]


class TermFactory:
    """Makes terms at the working precision that it was made at."""

    def __init__(self, operator: IntegroDifferentialOperator, slope: sympy.Expr) -> None:
        annihilator, characteristic = operator.annihilator.symbol, operator.ode.symbol
        self._slope = balls.number(slope)
        polynomials = annihilator, characteristic, characteristic - annihilator * S * slope
        self._annihilator, self._characteristic, self._along_barrier = (
            ball_polynomial(exact_coefficients(polynomial)) for polynomial in polynomials
        )
        level, speed = map(balls.number, exact_coefficients(operator.local.symbol))
        self._guess = (-level, speed - self._slope)

    def first_root(self, exponent: ComplexBall) -> ComplexBall:
        """About the root with a positive real part for which R + S is this exponent."""
        bottom = self._annihilator
        top = self._along_barrier + bottom * (self._slope * exponent)
        top_slope, bottom_slope = top.derivative(), bottom.derivative()
        root = ComplexBall((self._guess[0] - self._slope * exponent) / self._guess[1]).mid()
        for _ in range(working_bits()):
            value = top(root)
            # Newton's method on top/bottom, which is convex, from the right.
            step = value / (top_slope(root) - value * bottom_slope(root) / bottom(root))
            if step.rel_accuracy_bits() < 2 or step == 0:
                break
            root = (root - step).mid()
        return root

    def enclosed_first_root(self, exponent: ComplexBall) -> ComplexBall:
        """Proved, for an exponent whose real part is not positive: then just one root has one.

        A polynomial of degree n has a root within n times the length of Newton's step from any
        point.
        """
        polynomial = self._along_barrier + self._annihilator * (self._slope * exponent)
        root = self.first_root(exponent)
        step = polynomial(root) / polynomial.derivative()(root)
        spread = balls.RealBall(0, polynomial.degree() * step.abs_upper())
        root += ComplexBall(spread, spread)
        return root if root.real > 0 else ComplexBall(balls.unknown())

    def term(self, shift: ComplexBall) -> SeriesTerm | None:
        """Scaled so that the first root's part of the slope is 1; None if roots coincide."""
        polynomial = self._characteristic + self._annihilator * (self._slope * shift)
        roots = simple_roots(polynomial)
        if roots is None:
            return None
        roots.sort(key=lambda root: (-float(root.real), -float(root.imag)))
        slope = polynomial.derivative()
        residues = [self._annihilator(root) / slope(root) for root in roots]
        return SeriesTerm(shift, roots, [r / (residues[0] * roots[0]) for r in residues])

    def term_near(self, exponent: ComplexBall) -> SeriesTerm | None:
        """One whose first exponent is this one, or where roots coincide there, a little less."""
        shift = (exponent - self.first_root(exponent)).mid()
        nudge = 1 + balls.RealBall(2) ** (-working_bits() // 3)
        return self.term(shift) or self.term((shift * nudge).mid())
