"""A law in words and mathematics, as what follows "a claim is"."""

import re
from collections.abc import Sequence
from functools import singledispatch

import sympy

from symrisk.algebra.closed_form import rounded
from symrisk.algebra.described import Described
from symrisk.errors import SymriskError
from symrisk.laws.affine import Affine
from symrisk.laws.base import ClaimLaw
from symrisk.laws.compound_counts import CompoundCount, CountSum
from symrisk.laws.count_claims import CountClaims
from symrisk.laws.counts import Geometric, NegativeBinomial, ZeroModified
from symrisk.laws.density import Density
from symrisk.laws.discrete import Discrete, Empirical
from symrisk.laws.from_scipy import ScipyClaims, ScipyCounts
from symrisk.laws.layer import Layer
from symrisk.laws.mixed_poisson import MixedPoisson
from symrisk.laws.mixtures import ExponentialMixture, Mixture
from symrisk.laws.phase_type import PhaseType
from symrisk.laws.sums import Sum
from symrisk.laws.truncated import Spliced, Truncated
from symrisk.results.nodes import explicit
from symrisk.results.printing import Line, length
from symrisk.results.printing.lines import as_decimal, has_long_fractions

_MOST_LISTED = 8
_LONGEST_DENSITY = 160  # characters
_SUMMARY_DIGITS = 6
_FAMILIES = {
    "Exponential": ("exponential", "rate"),
    "Erlang": ("Erlang", "shape rate"),
    "Gamma": ("gamma", "shape rate"),
    "Hypoexponential": ("a sum of independent exponential variables", "rates"),
    "Lomax": ("Lomax", "shape scale"),
    "Pareto": ("Pareto", "shape scale"),
    "LogNormal": ("lognormal", "mu sigma"),
    "Weibull": ("Weibull", "shape scale"),
    "Burr": ("Burr", "c k scale"),
    "GeneralizedPareto": ("generalised Pareto", "shape scale"),
    "InverseGaussian": ("inverse Gaussian", "mean shape"),
    "InverseGamma": ("inverse gamma", "shape scale"),
    "LogGamma": ("log-gamma", "shape rate"),
    "Uniform": ("uniform", "low high"),
    "Poisson": ("Poisson", "mean"),
    "Binomial": ("binomial", "n p"),
    "Logarithmic": ("logarithmic", "p"),
}
_ARGUMENTS = {
    "mu": "log-mean",
    "sigma": "log-deviation",
    "low": "lower end",
    "high": "upper end",
    "c": "inner power",
    "k": "outer power",
    "n": "number of trials",
    "p": "probability",
}


def joined(phrases: Sequence[Line]) -> Line:
    """a, b and c."""
    line: Line = phrases[0] if phrases else ()
    for position, phrase in enumerate(phrases[1:], 2):
        line += ("and" if position == len(phrases) else ",", *phrase)
    return line


def numbers(values: tuple[sympy.Expr, ...]) -> Line:
    if len(values) > _MOST_LISTED:
        return values[0], r", `\dots`,", values[-1], f"({len(values):,} in all)"
    return joined([(value,) for value in values])


def _about(number: sympy.Expr) -> Line:
    return *["about"] * number.is_Float, number


def _inner(law: Described) -> Line:
    return "a variable that is", *law_words(law)


@singledispatch
def law_words(law: Described) -> Line:
    name = type(law).__name__
    if name not in _FAMILIES or not type(law).__module__.startswith("symrisk."):
        return (f"of the law {re.sub('[`_]', ' ', name).strip()}",)
    phrases: list[Line] = []
    family, fields = _FAMILIES[name]
    for field in fields.split():
        value = getattr(law, field)
        shown = numbers(value) if isinstance(value, tuple) else (explicit(sympy.S(value)),)
        phrases.append((f"the {_ARGUMENTS.get(field, field)}", *shown))
    return f"{family} with", *joined(phrases)


@law_words.register
def _(law: NegativeBinomial) -> Line:
    if isinstance(law, Geometric):
        return "geometric, from 0 on, with the probability of success", law.p
    return "negative binomial: the failures before", law.n, "successes of probability", law.p


@law_words.register
def _(law: Discrete) -> Line:
    masses = dict(law.probabilities)
    if len(masses) == 1:
        return "always", *masses
    if len(masses) <= _MOST_LISTED:
        return joined([(size, "with probability", mass) for size, mass in masses.items()])
    kind = (
        f"one of {len(law.values):,} observed losses, all equally likely,"
        if isinstance(law, Empirical)
        else f"one of {len(masses):,} sizes, each with a probability of its own,"
    )
    if law.parameters:
        return (kind.rstrip(","),)
    low, high, mean = (
        x if len(as_decimal(x) or str(x)) <= _SUMMARY_DIGITS + 2 else rounded(x, _SUMMARY_DIGITS)
        for x in (min(masses), max(masses), law.mean)
    )
    return f"{kind} from", *_about(low), "to", *_about(high), ", with a mean of", *_about(mean)


@law_words.register
def _(law: Mixture) -> Line:
    if len(law.weights) > _MOST_LISTED:
        return (f"a mixture of {len(law.weights):,} laws",)
    pairs = zip(law.weights, law.components, strict=True)
    phrases = [("; with probability", weight, "it is", *law_words(part)) for weight, part in pairs]
    return "a mixture", ": with probability", *[p for phrase in phrases for p in phrase][1:]


@law_words.register
def _(law: ExponentialMixture) -> Line:
    weights, rates = numbers(law.weights), numbers(law.rates)
    return "a combination of exponential laws with the weights", *weights, ", and the rates", *rates


@law_words.register
def _(law: PhaseType) -> Line:
    start, rates = sympy.ImmutableMatrix([law.initial]), sympy.ImmutableMatrix(law.generator)
    return "phase-type, with the initial probabilities", start, "and the rates", rates


@law_words.register
def _(law: Layer) -> Line:
    kind = "franchise" if law.franchise else "deductible"
    terms: list[Line] = [(f"the {kind}", law.deductible)] * (law.deductible != 0)
    terms += [("the limit", law.limit)] * (law.limit not in (None, sympy.oo))
    terms += [("the share", law.coinsurance)] * (law.coinsurance != 1)
    under = ("under", *joined(terms)) if terms else ()
    return "the payment", *under, "for a loss that is", *law_words(law.law)


@law_words.register
def _(law: Truncated) -> Line:
    ends: list[Line] = [("above", law.low)] * (law.low is not None)
    ends += [("at most", law.high)] * (law.high not in (None, sympy.oo))
    return *law_words(law.law), ", given that it is", *joined(ends)


@law_words.register
def _(law: Spliced) -> Line:
    body = ": with probability", law.weight, "it is", *law_words(law.body)
    tail = "; otherwise it is", *law_words(vars(law)["tail"]), ", given that it is above"
    return "spliced at", law.at, *body, ", given that it is at most that", *tail


@law_words.register
def _(law: Affine) -> Line:
    shift = (law.offset, "plus") * (law.offset != 0)
    return *shift, *(law.factor, "times") * (law.factor != 1), *_inner(law.law)


@law_words.register(Sum)
@law_words.register(CountSum)
def _(law: Sum | CountSum) -> Line:
    return (
        "the sum of",
        *_inner(law.first),
        "and an independent one that is",
        *law_words(law.second),
    )


@law_words.register
def _(law: Density) -> Line:
    low, high = law.support
    return "of the density", law.expression, "in", law.x, "from", low, "to", high


@law_words.register(ScipyClaims)
@law_words.register(ScipyCounts)
def _(law: ScipyClaims | ScipyCounts) -> Line:
    shapes = [("the shape parameters", *numbers(law.shapes))] * bool(law.shapes)
    terms = joined([*shapes, ("the location", law.loc), ("the scale", law.scale)])
    return f"of SciPy's law {law.name} with", *terms


@law_words.register
def _(law: CountClaims) -> Line:
    return law_words(law.law)


@law_words.register
def _(law: ZeroModified) -> Line:
    return (
        "0 with probability",
        law.p0,
        ", and otherwise",
        *law_words(law.law),
        ", given that it is positive",
    )


@law_words.register
def _(law: MixedPoisson) -> Line:
    return "Poisson with a random mean that is", *law_words(law.law)


@law_words.register
def _(law: CompoundCount) -> Line:
    clusters = "a sum of independent clusters, whose number is", *law_words(law.counts)
    return *clusters, "and whose sizes are", *law_words(law.claims)


def density_of(law: ClaimLaw, y: sympy.Symbol) -> tuple[sympy.Expr, list[sympy.Basic]] | None:
    """A short formula for it, and where that holds."""
    if law.atom_count or isinstance(law, Density) or law.rests_on_estimates:
        return None
    positive = sympy.Dummy(positive=True)
    try:
        density = law.pdf(positive).xreplace({positive: y})
    except SymriskError:
        return None
    low, high = law.density_ends
    if isinstance(density, sympy.Piecewise) and (low, high) != (0, sympy.oo):
        values = [value for value, _ in density.args if value != 0]
        density = values[0] if len(values) == 1 else density
    is_plain = not density.has(sympy.Piecewise) and all(
        type(a).__module__.startswith("sympy") for a in sympy.preorder_traversal(density)
    )
    if not is_plain or has_long_fractions(density) or length(density) > _LONGEST_DENSITY:
        return None
    where = [
        sympy.Gt(y, low, evaluate=False),
        *[sympy.Lt(y, high, evaluate=False)] * (high is not sympy.oo),
    ]
    return density, where
