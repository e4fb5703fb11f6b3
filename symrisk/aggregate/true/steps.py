"""The derivation of a total's own law."""

from collections.abc import Sequence

import sympy

from symrisk.aggregate.true.factors import Factor
from symrisk.algebra.symbols import fresh_symbol
from symrisk.results.derivation import Step
from symrisk.results.printing import Line, equation

_MOST_WRITTEN_ATOMS, _MOST_WRITTEN_FACTORS = 20, 4


def transform_step(factors: Sequence[Factor], taken: tuple[sympy.Symbol, ...]) -> Step:
    s, total = fresh_symbol("s", taken), sympy.Function("ghat")
    y = fresh_symbol("y", taken)
    explanation = (
        r"The Laplace transform `\hat{g}` of a compound total is its count's PGF at the transform "
        r"`\hat{f}` of a claim"
    )
    if len(factors) > 1:
        explanation += f", and those of {len(factors)} independent ones multiply"
    lines: list[Line] = []
    if len(factors) <= _MOST_WRITTEN_FACTORS:
        suffixes = [f"_{i}" * (len(factors) > 1) for i in range(1, len(factors) + 1)]
        names = [sympy.Function(f"fhat{suffix}")(s) for suffix in suffixes]
        pairs = list(zip(factors, names, strict=True))
        product = sympy.Mul(*(factor.counts.pgf_formula(name) for factor, name in pairs))
        lines.append((equation(total(s), product),))
        for (_, claims), name in pairs:
            if claims.atom_count > _MOST_WRITTEN_ATOMS:
                lines.append((name, "is the mean of", sympy.exp(-s * y), "for a claim", y))
            else:
                lines.append((equation(name, claims.laplace_transform(s)),))
    lines.append(("the cdf has the transform", total(s) / s))
    return Step("Transform", f"{explanation}.", tuple(lines))


def numerical_step(has_density: bool) -> Step:
    if has_density:
        return Step(
            "Inversion",
            "The transform is inverted along a vertical line, with as many terms as the digits "
            "need. The error is estimated from three sums of different lengths.",
        )
    return Step(
        "Fourier transform",
        "Sums of a few claims are listed. The rest comes from the FFT, on a lattice that is "
        "refined until it no longer shows in the digits. The error is estimated from two lattices.",
    )
