"""Proved enclosures of the roots of a square-free real polynomial, at any precision."""

import json
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations

import sympy
from flint import acb, acb_poly, arb, fmpq_poly

from symrisk.errors import PrecisionError
from symrisk.numerics import isolation_child, isolation_worker
from symrisk.precision import balls
from symrisk.precision.balls import ComplexBall, Value
from symrisk.precision.context import working_bits, working_precision
from symrisk.precision.progress import Progress
from symrisk.precision.refine import rising_precisions

# Degree squared times coefficient bits, above which isolation can take seconds.
_SLOW_ISOLATION = 8_000_000
_SLOW_BALL_DEGREE = 40
_FIRST_ANGLE, _FULL_TURN = 0.4, 6.283  # of Aberth's starts, which must not be symmetric


def ball_polynomial(coefficients: Sequence[sympy.Expr]) -> acb_poly:
    """A polynomial to call on complex balls; its coefficients come constant term first."""
    return acb_poly([acb(balls.number(c)) for c in coefficients])


class Roots:
    """The real roots, largest first, then one of each conjugate pair, by falling real part.

    The order is fixed once, so an index names the same root at every precision.
    """

    def __init__(self, coefficients: tuple[sympy.Expr, ...]) -> None:
        self._coefficients = coefficients
        self._isolating, self.real_count = _isolate(coefficients)
        self._best = self._isolating
        self._best_bits = min(root.rel_accuracy_bits() for root in self._best)
        self._bits_lost = 32

    def __len__(self) -> int:
        return len(self._isolating)

    def enclosures(self) -> list[ComplexBall]:
        """Balls that are accurate to the working precision."""
        bits = working_bits()
        if self._best_bits < bits:
            with Progress(f"refining roots to {bits:,} bits", len(self)) as progress:
                refined = []
                polynomials: dict[int, tuple[acb_poly, ...]] = {}
                for index in range(len(self)):
                    refined.append(self._refined(index, bits, polynomials))
                    progress.update(index)
            # In this order: an interrupt between the two only understates the accuracy.
            self._best = refined
            self._best_bits = bits
        return self._best

    def _refined(self, index: int, bits: int, polynomials: dict[int, tuple[acb_poly, ...]]) -> acb:
        """Newton's method; some root lies within degree * |p/p'| of any point."""
        root = self._best[index]
        degree = len(self._coefficients) - 1
        while (known := root.rel_accuracy_bits()) < bits:
            goal = min(bits, 4 * max(known, 32))
            precision = -(-(goal + self._bits_lost) // 64) * 64
            with working_precision(precision):
                if precision not in polynomials:
                    polynomial = ball_polynomial(self._coefficients)
                    polynomials[precision] = polynomial, polynomial.derivative()
                value, slope = polynomials[precision]
                point = root.mid()
                for _ in range(2 * goal.bit_length()):
                    step = value(point) / slope(point)
                    radius = degree * step.abs_upper()
                    spread = arb(0, radius)
                    disc = point + (acb(spread) if index < self.real_count else acb(spread, spread))
                    if disc.rel_accuracy_bits() >= goal or step.rel_accuracy_bits() < 2:
                        break
                    point = (point - step).mid()
                if disc.rel_accuracy_bits() >= goal and self._holds_only(index, point, radius):
                    root = disc
                    continue
            self._bits_lost *= 2
            if self._bits_lost > 2**22:
                raise PrecisionError("Newton's method does not converge on an isolated root")
        return root

    def _holds_only(self, index: int, point: ComplexBall, radius: Value) -> bool:
        """Whether the root near ``point`` can be none but the one with this index."""
        box = point + acb(arb(0, radius), arb(0, radius))
        if index >= self.real_count and not box.imag > 0:
            return False
        return not any(box.overlaps(other) for i, other in enumerate(self._isolating) if i != index)


@lru_cache(maxsize=256)
def roots_of(coefficients: tuple[sympy.Expr, ...]) -> Roots:
    """The roots of a square-free polynomial with real coefficients, constant term first."""
    return Roots(coefficients)


def _isolate(coefficients: tuple[sympy.Expr, ...]) -> tuple[list[ComplexBall], int]:
    rational = all(c.is_Rational for c in coefficients)
    for bits in rising_precisions(96):
        with working_precision(bits):
            found = _rational_roots(coefficients) if rational else _ball_roots(coefficients)
            if found is not None and _well_apart(found):
                real = [root for root in found if root.imag.is_zero()]
                upper = [root for root in found if root.imag > 0]
                for group in (real, upper):
                    group.sort(key=lambda root: (-root.real.mid().fmpq(), root.imag.mid().fmpq()))
                return real + upper, len(real)
        if not rational and bits > 4_000:
            break
    raise PrecisionError(
        "the roots of the characteristic polynomial cannot be told apart; "
        "with irrational parameters, a repeated root is not recognised"
    )


def _well_apart(found: list[ComplexBall]) -> bool:
    """Whether Newton's method, started at any centre, is sure to stay with that root."""
    margin = 64 * len(found)
    for index, root in enumerate(found):
        spread = arb(0, margin * root.rad())
        widened = root + acb(spread, spread)
        if any(widened.overlaps(other) for i, other in enumerate(found) if i != index):
            return False
    return True


def _rational_roots(coefficients: tuple[sympy.Expr, ...]) -> list[ComplexBall]:
    polynomial = fmpq_poly([balls.rational(c) for c in coefficients]).numer()
    if polynomial.degree() ** 2 * polynomial.height_bits() <= _SLOW_ISOLATION:
        return [root for root, _ in polynomial.complex_roots()]
    return _isolated([hex(int(c)) for c in polynomial.coeffs()], slow=True)


def _isolated(request: isolation_worker.Request, slow: bool) -> list[ComplexBall]:
    answer = _isolate_in_child(request) if slow else None
    packed = isolation_worker.isolate(request) if answer is None else answer
    return list(map(isolation_worker.unpack, packed))


def _isolate_in_child(request: isolation_worker.Request) -> list[list[str]] | None:
    """None where the child cannot be started, or gives no sound answer."""
    try:
        answer = json.loads(isolation_child.answer(request))
        found = list(map(isolation_worker.unpack, answer))
    except (OSError, ValueError, TypeError):
        return None
    polynomial = isolation_worker.ball_polynomial(request)
    # No roots at all is the answer for coefficients that are too wide, which integers never are.
    counts = [polynomial.degree()] if isinstance(request[0], str) else [polynomial.degree(), 0]
    are_roots = all(root.is_finite() and polynomial(root).contains(0) for root in found)
    return answer if len(found) in counts and are_roots else None


def _ball_roots(coefficients: tuple[sympy.Expr, ...]) -> list[ComplexBall] | None:
    degree = len(coefficients) - 1
    with working_precision(4 * working_bits() + 4 * degree):
        request = list(map(isolation_worker.pack, ball_polynomial(coefficients).coeffs()))
        found = _isolated(request, slow=degree > _SLOW_BALL_DEGREE)
        for index, root in enumerate(found):
            if root.imag.contains(0):
                # Its conjugate is a root too; if no other ball can hold that, the root is real.
                if sum(root.conjugate().overlaps(other) for other in found) != 1:
                    return None
                found[index] = acb(root.real)
    return found or None


def simple_roots(polynomial: acb_poly) -> list[ComplexBall] | None:
    """Of a polynomial with complex balls for coefficients; None unless they come apart.

    flint's roots are refined by Newton's method. A polynomial of degree n has a root within n
    times Newton's step from any point, so if those boxes do not overlap, they hold all roots.
    """
    try:
        found = polynomial.roots(maxprec=2 * working_bits())
    except ValueError:
        return None
    slope, refined = polynomial.derivative(), []
    for root in found:
        point = root.mid()
        for _ in range(working_bits().bit_length() + 8):
            step = polynomial(point) / slope(point)
            if step.rel_accuracy_bits() < 2 or step == 0:
                break
            point = (point - step).mid()
        spread = arb(0, len(found) * (polynomial(point) / slope(point)).abs_upper())
        refined.append(point + acb(spread, spread))
    apart = all(not one.overlaps(other) for one, other in combinations(refined, 2))
    return refined if apart and all(root.is_finite() for root in refined) else None


def roots_with_slopes(coefficients: Sequence[Value], near: Sequence[acb]) -> list[tuple[acb, acb]]:
    """Approximate roots of a complex polynomial, each with the slope there, by Aberth's method.

    ``near`` are the roots of a similar polynomial, or empty.

    This is Newton's step with the other roots divided out (Aberth 1973). A root stops moving
    when its value is lost in rounding or its step is in the last 8 bits. No error is bounded.
    """
    with working_precision(working_bits() + 4 * len(coefficients)):
        polynomial = acb_poly([acb(c).mid() for c in coefficients])
        slope, found, degree = polynomial.derivative(), list(near), polynomial.degree()
        if not found:
            radius = abs(polynomial[0] / polynomial[degree]).root(degree)
            turns = (acb(0, _FIRST_ANGLE + _FULL_TURN * k / degree) for k in range(degree))
            found = [(radius * turn.exp()).mid() for turn in turns]
        moving, small = list(range(len(found))), arb((1, 8 - working_bits()))
        for _ in range(200 + working_bits()):
            for i in list(moving):
                z, value = found[i], polynomial(found[i])
                repulsion = sum(1 / (z - other) for j, other in enumerate(found) if j != i)
                step = (1 / (slope(z) / value.mid() - repulsion)).mid()
                if abs(value.mid()) <= 4 * value.rad() or abs(step) < abs(z) * small:
                    moving.remove(i)
                elif step.is_finite():
                    found[i] = (z - step).mid()
            if not moving:
                return [(root, slope(root)) for root in found]
    raise PrecisionError("two roots are too close to be told apart")
