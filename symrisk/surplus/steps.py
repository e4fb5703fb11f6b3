"""The steps that all derivations on a surplus model share."""

import sympy

from symrisk.algebra.symbols import fresh_symbol
from symrisk.laws.base import ClaimLaw
from symrisk.results.derivation import Step
from symrisk.results.printing import Line, equation
from symrisk.results.printing.lines import MEASURE, has_long_fractions
from symrisk.surplus.process import Insurer, Surplus

KERNEL, _DENSITY, RUIN, SURVIVAL = sympy.symbols("fhat f psi phi", cls=sympy.Function)
_MOST_WRITTEN_ATOMS = 20
_TRANSFORM = "Laplace transform of a claim:"


def density(claims: ClaimLaw) -> sympy.FunctionClass:
    """What stands for the law in an integral: f, or dF where it has point masses."""
    return MEASURE if claims.atom_count else _DENSITY


def law_words(claims: ClaimLaw) -> str:
    return "distribution function `F`" if claims.atom_count else "density `f`"


def written_transform(model: Surplus, s: sympy.Expr) -> sympy.Expr:
    """The claims' transform; only its name where it is a long sum over data."""
    is_long = model.claims.atom_count > _MOST_WRITTEN_ATOMS
    return KERNEL(s) if is_long else model.claims.laplace_transform(s)


def exponent(model: Surplus, s: sympy.Expr) -> sympy.Expr:
    """kappa(s), for reading."""
    return model.exponent(s, lambda point: written_transform(model, point))


def transform_line(model: Surplus, s: sympy.Symbol) -> Line:
    transform = written_transform(model, s)
    if transform == KERNEL(s) or (transform.has(sympy.Integral) and has_long_fractions(transform)):
        y = fresh_symbol("y", model.parameters)
        return (
            _TRANSFORM,
            transform,
            "is the mean of",
            sympy.exp(-s * y),
            "for a claim",
            y,
        )
    return _TRANSFORM, equation(KERNEL(s), transform)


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
        f"Claims with {law_words(model.claims)} arrive as a Poisson process, and premiums come "
        "in evenly.",
        (
            ("claim intensity:", model.intensity),
            ("premium rate:", model.premium),
            *((name, rate) for name, rate in rates.items() if rate != 0),
            ("mean claim:", model.claims.mean),
            transform_line(model, s),
        ),
    )


def certain_ruin_step(model: Insurer) -> Step:
    return Step(
        "Net profit condition",
        "The premium does not exceed the expected claims, so ruin is certain.",
        ((sympy.Le(model.premium, model.expected_claims, evaluate=False),),),
    )
