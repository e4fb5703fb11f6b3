"""The steps from an equation with a rational kernel to its exponents."""

from collections.abc import Iterator
from functools import partial

import sympy

from symrisk.algebra.closed_form import explicit, has_named_roots, rounded, waves
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.operators import DifferentialOperator, IntegroDifferentialOperator
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.readable import discriminant
from symrisk.algebra.special import square_root
from symrisk.results.derivation import Step
from symrisk.results.printing import Approximately, Line, equation, length
from symrisk.results.root_names import LONGEST_EXPANSION

_ANNIHILATOR, _NUMERATOR, _CHARACTERISTIC = sympy.symbols("D N P", cls=sympy.Function)
_ROOT_DIGITS = 15
_CONJUGATE = "and its conjugate"


def shorter(preferred: sympy.Expr, fallback: sympy.Expr) -> sympy.Expr:
    """The preferred form, unless it would fill a page and the other would not."""
    size = length(preferred)
    return fallback if size > LONGEST_EXPANSION and size > length(fallback) else preferred


def annihilator_step(operator: IntegroDifferentialOperator, s: sympy.Symbol) -> Step:
    kernel = operator.written_kernel.xreplace({S: s})
    convolution = operator.annihilated_convolution.symbol.factored(s)
    numerator = shorter(convolution, _ANNIHILATOR(s) * kernel)
    return Step(
        "Annihilator",
        "The integral's kernel has the transform `N(s)/D(s)`. With the derivative in place of "
        "`s`, `D` "
        "is an operator that sends it to 0, and turns the integral into `N` applied to the "
        "unknown function.",
        (
            (equation(_ANNIHILATOR(s), operator.annihilator.symbol.factored(s)),),
            (equation(_NUMERATOR(s), numerator),),
        ),
    )


def reduction_steps(
    operator: IntegroDifferentialOperator,
    unknown: sympy.Expr,
    s: sympy.Symbol,
    forcing: ExpPolynomial | None = None,
) -> list[Step]:
    """From the equation ``operator(unknown) = forcing`` to its characteristic polynomial."""
    right = sympy.S.Zero
    if forcing is not None:
        product = forcing.transform * operator.annihilator.symbol
        rest = product.numerator.remainder(product.denominator) / product.denominator
        right = explicit(ExpPolynomial(rest), *unknown.args)
    symbol = operator.written_symbol.xreplace({S: s})
    polynomial = operator.ode.symbol
    cleared = polynomial.denominator * sympy.ilcm(
        1, *(c.denominator for c in polynomial.top.coeffs())
    )
    ode, right = (
        DifferentialOperator(polynomial * cleared)(unknown, *unknown.args),
        right * cleared.simplest(),
    )
    long_ode = length(ode) > 2 * LONGEST_EXPANSION
    order = sympy.Integer(operator.ode.symbol.degree)
    in_words: Line = ("of order", order, "with the coefficients of `P` below")
    polynomial = shorter(operator.ode.symbol.factored(s), _ANNIHILATOR(s) * symbol)
    return [
        annihilator_step(operator, s),
        Step(
            "Differential equation",
            "Applying `D` to the equation leaves a linear one with constant coefficients.",
            (in_words if long_ode else (equation(ode, right),),),
        ),
        Step(
            "Characteristic polynomial",
            "An exponential solves it when its exponent is a root of `P`.",
            ((equation(_CHARACTERISTIC(s), polynomial),),),
        ),
    ]


def _structured_root(quadratic: RationalFunction, radicand: sympy.Expr) -> sympy.Expr:
    """Of the discriminant or of its negative."""
    written = discriminant(quadratic)
    is_negated = RationalFunction.of(written) != RationalFunction.of(radicand)
    return (
        square_root(-written if is_negated else written)
        if radicand.free_symbols
        else square_root(radicand)
    )


def _root_lines(function: ExpPolynomial, s: sympy.Symbol) -> Iterator[Line]:
    for group in function.groups:
        times = len(group.amplitudes)
        repeated = (f"(multiplicity {times})",) if times > 1 else ()
        if has_named_roots(group):
            yield (
                f"{group.degree} roots of an irreducible factor, which are named below",
                *repeated,
            )
            continue
        for wave in waves(group, partial(_structured_root, group.polynomial)):
            relation = equation
            is_rational = wave.growth.is_Rational and wave.frequency.is_Rational
            if not (group.polynomial.parameters or is_rational):
                bare, relation = wave._replace(cosine=[], sine=[]), Approximately
                wave = bare.mapped(partial(rounded, digits=_ROOT_DIGITS))
            if wave.frequency == 0:
                yield (relation(s, wave.growth), *repeated)
            else:
                root = sympy.Add(wave.growth, sympy.I * wave.frequency)
                yield (relation(s, root), _CONJUGATE, *repeated)


def roots_step(function: ExpPolynomial, s: sympy.Symbol) -> Step:
    lines = tuple(_root_lines(function, s))
    why = "Each pole of the transform gives one term, its residue."
    if any(_CONJUGATE in line for line in lines):
        why += " A conjugate pair gives a cosine and a sine."
    if any(len(group.amplitudes) > 1 for group in function.groups):
        why += " A repeated root gives a polynomial factor."
    return Step("Roots", why, lines)
