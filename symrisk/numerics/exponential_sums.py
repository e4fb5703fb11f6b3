"""Sums of decaying exponentials in the orthonormal basis of Takenaka and Malmquist.

Nodes t(1), t(2), ... in the left half-plane, with their conjugates, give real orthonormal functions
on the half-line that span the exp(t(k)*b). The coordinates of exp(z*b) are products, and what the
nodes leave of it is exp(z*b), times the Blaschke product of (z - t)/(z + t), through an all-pass
filter. So the norm of a long sum with any cancellation costs only its length times the nodes.
"""

from collections.abc import Sequence

from flint import acb, arb, arb_mat

from symrisk.precision import balls
from symrisk.precision.balls import ComplexBall, RealBall
from symrisk.precision.progress import Progress

Term = tuple[ComplexBall, ComplexBall]
"""A coefficient and an exponent."""

_MOST_PASSES = 3


class Expansion:
    """The coordinates of one sum, which grow with the basis."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self._rests = [c for c, _ in terms]
        self._exponents = [z for _, z in terms]
        self._squares = [z * z for z in self._exponents]
        self._seen = 0
        self.coordinates: list[ComplexBall] = []

    def extend(self, nodes: Sequence[ComplexBall]) -> None:
        """``nodes`` begins with those that it has seen."""
        rests, exponents = self._rests, self._exponents
        for node in nodes[self._seen :]:
            width = -2 * node.real
            if node.imag == 0:
                parts = [c / (z + node) for c, z in zip(rests, exponents, strict=True)]
                rests = [part * (z - node) for part, z in zip(parts, exponents, strict=True)]
                self.coordinates.append(sum(parts, acb(0)) * width.sqrt())
                continue
            size, scale = node.real**2 + node.imag**2, (2 * width).sqrt()
            first = second = acb(0)
            following = []
            for c, z, square in zip(rests, exponents, self._squares, strict=True):
                even, odd = square + size, z * width
                part = c / (even - odd)
                first += part
                second += part * z
                following.append(part * (even + odd))
            rests = following
            self.coordinates += [first * scale * size.sqrt(), second * scale]
        self._rests, self._seen = rests, len(nodes)

    @property
    def rests(self) -> list[Term]:
        return list(zip(self._rests, self._exponents, strict=True))


def _norm_of_each(terms: Sequence[Term]) -> RealBall:
    return sum((abs(c) / (-2 * z.real).sqrt() for c, z in terms), arb(0))


def supremum(
    inside: Sequence[RealBall], rests: Sequence[Term], nodes: Sequence[ComplexBall], goal: RealBall
) -> RealBall:
    """A bound on the half-line for the real part of a function with these coordinates and rests.

    By Agmon's inequality its square is at most twice its norm times that of its derivative.

    A basis function's derivative has a norm of at most ``speed``, and a filter adds no more. The
    rests are bounded one by one; where they may cancel, a further pass over the nodes shows it.
    """
    speed = 4 * sum((abs(node) for node in nodes), arb(0))
    norm = slope = sum((abs(c) for c in inside), arb(0))
    slope *= speed
    for done in range(_MOST_PASSES):
        rest = _norm_of_each(rests)
        rest_slope = _norm_of_each([(c * z, z) for c, z in rests])
        rest_slope += sum((abs(c) for c, _ in rests), arb(0)) * (2 * (done + 1) * speed).sqrt()
        bound = (2 * (norm + rest).upper() * (slope + rest_slope).upper()).sqrt().abs_upper()
        if bound < goal or rest < norm or done == _MOST_PASSES - 1:
            break
        further = Expansion(rests)
        with Progress("bounding the residual", len(nodes)) as progress:
            for count in range(0, len(nodes), 16):
                further.extend(nodes[: count + 16])
                progress.update(count)
        size = sum((abs(c.real) for c in further.coordinates), arb(0))
        norm, slope, rests = norm + size, slope + size * (done + 2) * speed, further.rests
    return bound if bound.is_finite() else balls.unknown()


def solve_approximately(
    columns: Sequence[Sequence[RealBall]], right: Sequence[RealBall]
) -> tuple[list[RealBall], list[RealBall]] | None:
    """Exact numbers near the solution, and enclosures of what they leave of the right side."""
    matrix, target = arb_mat(columns).transpose(), arb_mat([[value] for value in right])
    try:
        solution = matrix.mid().solve(target.mid(), algorithm="approx").mid()
    except ZeroDivisionError:
        return None
    return list(solution.entries()), list((matrix * solution - target).entries())
