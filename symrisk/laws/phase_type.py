"""Times until a Markov chain is absorbed."""

import numpy as np
import sympy

from symrisk import limits
from symrisk.algebra.matrices import rational_rows, resolvent_form
from symrisk.algebra.rational import RationalFunction
from symrisk.errors import ParameterError, shown
from symrisk.frames import frame_of
from symrisk.laws import checks
from symrisk.laws.base import ClaimLaw, Phases
from symrisk.precision.doubles import Array
from symrisk.precision.exact import as_list, exact_matrix, exact_sum, matrix_rows
from symrisk.precision.progress import Progress
from symrisk.precision.refine import possible_signs

Matrix = tuple[tuple[sympy.Expr, ...], ...]


def exit_rates(generator: Matrix) -> tuple[sympy.Expr, ...]:
    return tuple(sympy.expand(-sympy.Add(*row)) for row in generator)


def phases_in_series(rates: tuple[sympy.Expr, ...]) -> Phases:
    zero, size = sympy.S.Zero, len(rates)
    generator = tuple(
        tuple({i: -rate, i + 1: rate}.get(j, zero) for j in range(size))
        for i, rate in enumerate(rates)
    )
    return Phases((sympy.S.One, *[zero] * (size - 1)), generator)


def _read_generator(matrix: object) -> Matrix:
    """A row of floats that sums to a rounding error above 0 was meant to sum to 0."""
    given = matrix_rows(matrix, "generator")
    rows = [list(row) for row in exact_matrix(given, "generator", limits.ORDER)]
    for i, row in enumerate(rows):
        excess = exact_sum(row)
        is_above = excess.is_positive and row[i].is_negative
        if is_above and checks.is_rounding(excess / row[i], given[i]):
            row[i] -= excess
    return tuple(map(tuple, rows))


def _require_sub_generator(generator: Matrix) -> None:
    problem = "generator is no sub-generator"
    for i, row in enumerate(generator):
        for j, entry in enumerate(row):
            signs = possible_signs(entry)
            if i == j and -1 not in signs:
                raise ParameterError(
                    f"{problem}: its diagonal must be negative, got {shown(entry)} at [{i}][{j}]"
                )
            if i != j and signs == {-1}:
                raise ParameterError(
                    f"{problem}: off the diagonal it must not be negative, "
                    f"got {shown(entry)} at [{i}][{j}]"
                )
    exits = exit_rates(generator)
    for i, rate in enumerate(exits):
        if possible_signs(rate) == {-1}:
            raise ParameterError(
                f"{problem}: no row may sum to more than 0, but row {i} sums to "
                f"{checks.readable(-rate)}{checks.rounding_hint(rate)}"
            )
    leading_out = [i for i, rate in enumerate(exits) if 1 in possible_signs(rate)]
    trapped = set(range(len(generator))) - set(leading_out)
    while leading_out:
        target = leading_out.pop()
        sources = [i for i in trapped if generator[i][target] != 0]
        trapped.difference_update(sources)
        leading_out += sources
    if trapped:
        raise ParameterError(
            f"{problem}: from the states {shown(sorted(trapped))} the chain is never absorbed; "
            "each state must lead to a row that sums to less than 0"
        )


class PhaseType(ClaimLaw):
    """The law with survival function ``initial * exp(x * generator) * ones``.

    States that are never reached, or that could be merged, do no harm.

    Args:
        initial: The probabilities of the starting states.
        generator: The rates between the states, as a square matrix. What a row lacks to sum to 0 is
            its rate of absorption.

    >>> sr.PhaseType(initial=[1, 0], generator=[[-1, 1], [0, -2]]).sf()
    2*exp(-x) - exp(-2*x)
    """

    _fields = ("initial", "generator")
    initial: tuple[sympy.Expr, ...]
    generator: Matrix

    def __init__(self, *, initial: object, generator: object) -> None:
        start, rates = frame_of(initial), frame_of(generator)
        if start is not None and rates is not None:
            initial = start.in_order_of(rates.names, as_list(initial, "initial"))
        self._set(
            initial=checks.probabilities(initial, "initial"),
            generator=_read_generator(generator),
        )
        if len(self.initial) != len(self.generator):
            raise ParameterError(
                f"initial has {len(self.initial)} entries, but generator has "
                f"{len(self.generator)} rows; each state needs one of both"
            )
        _require_sub_generator(self.generator)

    def _unscaled_transform(self) -> RationalFunction:
        initial, exits = rational_rows([self.initial, exit_rates(self.generator)])
        return resolvent_form(initial, rational_rows(self.generator), exits)

    def _scaled(self, factor: sympy.Expr) -> "PhaseType":
        return self.having(generator=[[rate / factor for rate in row] for row in self.generator])

    def phases(self) -> Phases:
        return Phases(self.initial, self.generator)

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        states = len(self.initial)
        rates = np.array(self.generator, dtype=float)
        leaving, exits = -np.diag(rates), np.array(exit_rates(self.generator), float)
        moves = np.column_stack([rates + np.diag(leaving), exits])
        thresholds = np.cumsum(moves / leaving[:, None], axis=1)[:, :-1]
        times = np.zeros(size)
        alive = np.arange(size)
        state = generator.choice(states, size, p=np.array(self.initial, dtype=float))
        with Progress("sampling", size) as progress:
            while alive.size:
                times[alive] += generator.exponential(1 / leaving[state])
                draws, following = generator.random(alive.size), np.empty_like(state)
                for current in np.unique(state):
                    here = state == current
                    following[here] = np.searchsorted(thresholds[current], draws[here], "right")
                alive, state = alive[following < states], following[following < states]
                progress.update(size - alive.size)
        return times


class Hypoexponential(ClaimLaw):
    """The sum of independent exponentials with these rates, which need not differ.

    Args:
        rates: A list of positive numbers.
        scales: Their inverses, in place of the rates.

    >>> sr.Hypoexponential(rates=[1, 2]).pdf()
    2*exp(-x) - 2*exp(-2*x)
    """

    _fields = ("rates",)
    rates: tuple[sympy.Expr, ...]

    def __init__(self, rates: object = None, *, scales: object = None) -> None:
        self._set(rates=checks.rates_or_scales(rates, scales))

    def _scaled(self, factor: sympy.Expr) -> "Hypoexponential":
        return Hypoexponential([rate / factor for rate in self.rates])

    def _laplace_transform(self, s: sympy.Expr) -> sympy.Expr:
        # SymPy would multiply numeric rates together, to hundreds of digits.
        return sympy.Mul(*(1 / (1 + s / r) if r.is_number else r / (r + s) for r in self.rates))

    def phases(self) -> Phases:
        return phases_in_series(self.rates)

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return sum((generator.exponential(float(1 / r), size) for r in self.rates), np.zeros(size))
