"""The steps that all derivations on a surplus model share."""

from collections.abc import Iterator
from functools import partial

import sympy

from symrisk.algebra.closed_form import has_named_roots, rounded, waves
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.operators import IntegroDifferentialOperator
from symrisk.algebra.rational import S
from symrisk.algebra.symbols import fresh_symbol
from symrisk.results.derivation import Step
from symrisk.results.legend import LONGEST_EXPANSION
from symrisk.results.printing import Approximately, Line, equation, length
from symrisk.surplus.process import Surplus

KERNEL = sympy.Function("fhat")
_ANNIHILATOR, _NUMERATOR, _CHARACTERISTIC = sympy.symbols("D N P", cls=sympy.Function)
_ROOT_DIGITS = 15
_MOST_WRITTEN_ATOMS = 20


def shorter(preferred: sympy.Expr, fallback: sympy.Expr) -> sympy.Expr:
    """The preferred form, unless it would fill a page and the other would not."""
    size = length(preferred)
    return fallback if size > LONGEST_EXPANSION and size > length(fallback) else preferred


def written_transform(model: Surplus, s: sympy.Expr) -> sympy.Expr:
    """The claims' transform; only its name where it is a long sum over data."""
    is_long = model.claims.atom_count > _MOST_WRITTEN_ATOMS
    return KERNEL(s) if is_long else model.claims.laplace_transform(s)


def transform_line(model: Surplus, s: sympy.Symbol) -> Line:
    transform = written_transform(model, s)
    if transform == KERNEL(s):
        sizes = model.claims.atom_count
        return "Laplace transform of `f`:", transform, f"sums over {sizes:,} claim sizes"
    return "Laplace transform of `f`:", equation(KERNEL(s), transform)


def model_step(
    model: Surplus,
    s: sympy.Symbol,
    discount: sympy.Expr = sympy.S.Zero,
    slope: sympy.Expr = sympy.S.Zero,
) -> Step:
    rates = {
        "interest rate:": model.interest,
        "volatility:": model.volatility,
        "discount rate:": discount,
        "slope of the barrier:": slope,
    }
    return Step(
        "Model",
        "Claims with density `f` arrive as a Poisson process, and premiums come in evenly.",
        (
            ("claim intensity:", model.intensity),
            ("premium rate:", model.premium),
            *((name, rate) for name, rate in rates.items() if rate != 0),
            ("mean claim:", model.claims.mean),
            transform_line(model, s),
        ),
    )


def annihilator_step(operator: IntegroDifferentialOperator, s: sympy.Symbol) -> Step:
    kernel = operator.written_kernel.xreplace({S: s})
    numerator = shorter(
        operator.annihilated_convolution.symbol.factored(s), _ANNIHILATOR(s) * kernel
    )
    return Step(
        "Annihilator",
        "The transform of `f` is `N(s)/D(s)`. With the derivative in place of `s`, `D` is an "
        "operator that sends `f` to 0, and turns the integral into `N` applied to the "
        "unknown function.",
        (
            (equation(_ANNIHILATOR(s), operator.annihilator.symbol.factored(s)),),
            (equation(_NUMERATOR(s), numerator),),
        ),
    )


def reduction_steps(
    operator: IntegroDifferentialOperator,
    unknown: sympy.Expr,
    taken: tuple[sympy.Symbol, ...],
    origin: str,
) -> list[Step]:
    """From the equation ``operator(unknown) = 0`` to its characteristic polynomial."""
    function, (x,) = unknown.func, unknown.args
    s, lag = fresh_symbol("s", taken), fresh_symbol("y", taken)
    symbol = operator.written_symbol.xreplace({S: s})
    ode = operator.ode(unknown, x)
    long_ode = length(ode) > 2 * LONGEST_EXPANSION
    in_words: Line = (
        "of order",
        sympy.Integer(operator.ode.symbol.degree),
        "with the coefficients of `P` below",
    )
    return [
        Step(
            "Integro-differential equation", origin, ((equation(operator(function, x, lag), 0),),)
        ),
        annihilator_step(operator, s),
        Step(
            "Differential equation",
            "Applying `D` to the equation leaves a linear one with constant coefficients.",
            (in_words if long_ode else (equation(ode, 0),),),
        ),
        Step(
            "Characteristic polynomial",
            "An exponential solves it when its exponent is a root of `P`.",
            (
                (
                    equation(
                        _CHARACTERISTIC(s),
                        shorter(operator.ode.symbol.factored(s), _ANNIHILATOR(s) * symbol),
                    ),
                ),
            ),
        ),
    ]


def _root_lines(function: ExpPolynomial, s: sympy.Symbol) -> Iterator[Line]:
    for group in function.groups:
        times = len(group.amplitudes)
        repeated = (f"(multiplicity {times})",) if times > 1 else ()
        if has_named_roots(group):
            yield (f"{group.degree} roots of an irreducible factor, named below", *repeated)
            continue
        for wave in waves(group):
            relation = equation
            if not group.polynomial.parameters and not (
                wave.growth.is_Rational and wave.frequency.is_Rational
            ):
                wave, relation = (
                    wave._replace(cosine=[], sine=[]).mapped(partial(rounded, digits=_ROOT_DIGITS)),
                    Approximately,
                )
            if wave.frequency == 0:
                yield (relation(s, wave.growth), *repeated)
            else:
                root = sympy.Add(wave.growth, sympy.I * wave.frequency)
                yield (relation(s, root), "and its conjugate", *repeated)


def roots_step(function: ExpPolynomial, s: sympy.Symbol) -> Step:
    return Step(
        "Roots",
        "Each pole of the transform gives one term, its residue. A conjugate pair gives a cosine "
        "and a sine, and a repeated root a polynomial factor.",
        tuple(_root_lines(function, s)),
    )
