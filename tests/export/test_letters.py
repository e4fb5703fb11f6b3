"""In a document every letter is defined, once, and the model is stated without Python."""

import re
from collections import defaultdict

import pytest
import scipy.stats
import sympy
from sympy.core.function import AppliedUndef

import symrisk as sr
from symrisk.export.document import _section
from symrisk.results.printing.letters import letter_of, letters_in
from symrisk.results.printing.lines import relations
from tests.algebra.test_latex import compiled_log, needs_tex


def results(claims, premium, discount, rate):
    model = sr.CramerLundberg(claims, premium=premium)
    barrier = sr.HorizontalBarrier(model, discount=discount)
    yield from (model.ruin_probability(), model.gerber_shiu(discount=discount, penalty="deficit"))
    yield from (
        model.finite_time_ruin_probability(),
        model.deficit_tail(),
        model.ruin_time_moment(),
    )
    yield from (barrier.dividends(), barrier.net_dividends(), barrier.dividend_moment(2))
    yield sr.Threshold(model, rate=rate, discount=discount).dividends()
    yield sr.CapitalInjections(model, discount=discount, cost=2).net_dividends()
    yield sr.DiscreteTime(claims, premium=premium).ruin_probability()
    if claims.is_rational:
        yield sr.LinearBarrier(model, slope=rate, discount=discount).dividends()
        renewal = sr.SparreAndersen(claims, waits=sr.Erlang(shape=2, rate=2), premium=premium)
        yield renewal.ruin_probability()


def positive(names):
    return sympy.symbols(names, positive=True)


CASES = {
    "symbols": (sr.Exponential(rate=positive("beta")), *positive("c delta a")),
    "letters of ours": (sr.Exponential(rate=positive("f")), *positive("P r k")),
    "more of them": (sr.Exponential(rate=positive("w")), *positive("W h N")),
    "complex roots": (sr.Erlang(shape=3, rate=3), 2, 0.1, 0.5),
    "data": (sr.Empirical([k / 16 for k in range(1, 31)]), 2, 0.1, 0.5),
    "heavy": (sr.Lomax(shape=4, scale=3), 2, 0.1, 0.5),
}


def is_at_variables(left):
    return left.is_Symbol or (
        isinstance(left, AppliedUndef) and all(a.is_Symbol for a in left.args)
    )


@pytest.mark.parametrize("case", CASES)
def test_every_letter_is_defined_and_has_one_meaning(case):
    for result in results(*CASES[case]):
        lines, own = _section(result, None, None, True).lines, result.quantity.label
        formulas = [piece for line in lines for piece in line if not isinstance(piece, str)]
        calls = {call for piece in formulas for call in piece.atoms(AppliedUndef)}
        symbols = {symbol for piece in formulas for symbol in piece.free_symbols}
        functions = {letter_of(call.name) for call in calls} - {"Pr", "E"}
        assert not functions & {letter_of(symbol.name) for symbol in symbols}, own

        meanings = defaultdict(set)
        for line in (
            line for line in lines if "solv" not in str(line) and "solution" not in str(line)
        ):
            for left, right in (e.args for e in line if isinstance(e, sympy.Eq)):
                if is_at_variables(left) and letter_of(left.name) not in ("s", letter_of(own.name)):
                    dummies = {v: sympy.Symbol(f"#{k}") for k, v in enumerate(left.args)}
                    meanings[left.name].add(right.xreplace(dummies))
        assert all(len(found) == 1 for found in meanings.values()), (own, meanings)

        bare = [
            tuple(p for p in line if isinstance(p, str) or not p.is_Relational) for line in lines
        ]
        lefts = [
            (e.lhs,) for e in relations(lines) if isinstance(e, sympy.Eq) and is_at_variables(e.lhs)
        ]
        defined = letters_in([*bare, *lefts])
        assert functions <= defined, (own, functions - defined)


def test_no_document_holds_python_or_a_sum_of_one_term():
    for result in (r for case in ("symbols", "complex roots") for r in results(*CASES[case])):
        source = sr.to_latex_document(result)
        assert not re.search(r"Symbol|CramerLundberg|rate=|terms\(|mathit\{[a-z]{2}\}", source)
        assert not re.search(r"\\sum_\{\w=(\d+)\}\^\{\1\}", source)


@needs_tex
def test_every_kind_of_law_is_stated(tmp_path):
    x, gamma = sympy.Symbol("x"), sr.Gamma(shape=2.5, rate=2)
    laws = {
        "gamma with the shape": gamma,
        "Pareto with": sr.Pareto(shape=3, scale=2),
        "the deductible $1$ and the limit $3$": sr.Layer(gamma, deductible=1, limit=3),
        "given that it is above $1$": sr.Truncated(gamma, low=1),
        "spliced at $2$": sr.Spliced(gamma, sr.Pareto(shape=3, scale=2), at=2, weight=0.9),
        "$1$ plus": gamma + 1,
        "the sum of": gamma + sr.Uniform(low=0, high=1),
        "of the density": sr.Density(x * sympy.exp(-x), x),
        "SciPy's law halfnorm": sr.law(scipy.stats.halfnorm()),
        "pmatrix": sr.PhaseType(initial=[1, 0], generator=[[-2, 1], [0, -1]]),
        "observed losses": sr.Empirical(range(1, 40)),
        "weights": sr.ExponentialMixture(weights=[2, -1], rates=[1, 2]),
    }
    counts = {
        "negative binomial": sr.NegativeBinomial(n=2, p=0.4),
        "given that it is positive": sr.ZeroModified(sr.Poisson(2), p0=0.1),
        "random mean": sr.MixedPoisson(sr.InverseGaussian(mean=2, shape=1)),
    }
    subjects = laws | {words: sr.Compound(law, gamma) for words, law in counts.items()}
    bodies = []
    for words, subject in subjects.items():
        source = sr.to_latex_document(sr.premium(subject, "expected_value", 0.1))
        assert words in source
        bodies.append(source.partition(r"\begin{document}")[2].partition(r"\end{document}")[0])
    assert "Overfull" not in compiled_log("\n".join(bodies), tmp_path)


def test_chosen_letters_reach_the_words_and_the_tables():
    psi = sr.CramerLundberg(sr.Erlang(shape=2, rate=2), premium=2).ruin_probability()
    source = sr.to_latex_document(psi, at=[0, 1], names={"psi": "Psi", "u": "x", "phi": "U"})
    assert not re.search(r"\\psi|\\phi|\bu\b", source)
    assert r"$x$ & $\Psi(x)$" in source and "U(t)" not in source


def test_fitted_parameters_stand_as_decimals_and_are_not_multiplied_out():
    law = sr.LogNormal(mu=0.78695008, sigma=0.716554513)
    source = sr.to_latex_document(sr.CramerLundberg(law, premium=4).ruin_probability())
    assert source.count("716554513") == source.count("$0.716554513$") == 1
