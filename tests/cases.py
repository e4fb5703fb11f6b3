"""Models and independent reference routes that several test files share."""

from fractions import Fraction

import mpmath
import sympy
from hypothesis import strategies as st

import symrisk as sr

lam, c, beta, theta, p = sympy.symbols("lambda c beta theta p", positive=True)
b1, b2, b3 = sympy.symbols("beta_1:4", positive=True)

HIPP_PFEIFER = sr.CramerLundberg(
    sr.Mixture(
        weights=[0.5, 0.5], components=[sr.Erlang(shape=2, rate=2), sr.Erlang(shape=2, rate=0.01)]
    ),
    premium=150.75,
)
ERLANG_20 = sr.CramerLundberg(sr.Erlang(shape=20, rate=20), premium=1.2)
ERLANG_3 = sr.CramerLundberg(sr.Erlang(shape=3, rate=3), premium=1.2)
DOUBLE_ROOT_CLAIMS = sr.Mixture(
    weights=["1/4", "3/4"], components=[sr.Erlang(shape=2, rate=1), sr.Exponential(rate=2)]
)
DOUBLE_ROOT = sr.CramerLundberg(DOUBLE_ROOT_CLAIMS, premium=2)
NEAR_DOUBLE_ROOT = sr.CramerLundberg(DOUBLE_ROOT_CLAIMS, premium=2 + Fraction(1, 10**40))
WIDE_RATES = sr.CramerLundberg(
    sr.ExponentialMixture(weights=["1/5"] * 5, rates=["1e-10", "1e-5", 1, "1e5", "1e10"]),
    loading=0.1,
)
CYCLIC = sr.PhaseType(initial=["1/2", "1/2", 0], generator=[[-3, 3, 0], [0, -4, 3], [2, 0, -5]])
IRRATIONAL = sr.CramerLundberg(sr.Erlang(shape=3, rate=sympy.sqrt(2)), premium=sympy.pi)
NEGATIVE_WEIGHT = sr.ExponentialMixture(weights=[2, -1], rates=["3/2", 3])

NUMERIC_MODELS = {
    "exponential": sr.CramerLundberg(sr.Exponential(rate="1/3"), intensity=2, premium=7),
    "radicals": sr.CramerLundberg(sr.Erlang(shape=2, rate=2), premium="3/2"),
    "complex": ERLANG_3,
    "hipp-pfeifer": HIPP_PFEIFER,
    "double root": DOUBLE_ROOT,
    "near double root": NEAR_DOUBLE_ROOT,
    "wide rates": WIDE_RATES,
    "cyclic": sr.CramerLundberg(CYCLIC, intensity=3, loading=0.25),
    "irrational": IRRATIONAL,
    "negative weight": sr.CramerLundberg(NEGATIVE_WEIGHT, premium=1.5),
    "tiny loading": sr.CramerLundberg(sr.Hypoexponential(rates=[1, 2, 2]), loading="1e-25"),
    "huge loading": sr.CramerLundberg(sr.Erlang(shape=4, rate=1), loading="1e25"),
}
SYMBOLIC_MODELS = {
    "exponential": sr.CramerLundberg(sr.Exponential(rate=beta), intensity=lam, premium=c),
    "loading": sr.CramerLundberg(sr.Erlang(shape=2, rate=beta), loading=theta),
    "two phases": sr.CramerLundberg(
        sr.ExponentialMixture(weights=[p, 1 - p], rates=[b1, b2]), intensity=lam, premium=c
    ),
    "three phases": sr.CramerLundberg(
        sr.Hypoexponential(rates=[b1, b2, b3]), intensity=lam, premium=c
    ),
    "generator": sr.CramerLundberg(
        sr.PhaseType(initial=[1, 0], generator=[[-1 / b1, p / b1], [0, -b2]]), premium=c
    ),
}
VALUES = {
    symbol: sympy.Rational(value)
    for symbol, value in {
        lam: "3/2",
        c: 9,
        beta: 2,
        theta: "1/5",
        p: "1/3",
        b1: 1,
        b2: 3,
        b3: 5,
    }.items()
}


def quantities(model):
    return [
        model.ruin_probability(),
        model.ruin_probability(method="matrix"),
        model.survival_probability(),
        model.adjustment_coefficient(),
        model.lundberg_bound(),
        model.required_capital("1e-30"),
        model.scale_function(discount="1/10"),
    ]


def mp(number):
    return mpmath.mpf(str(sympy.N(number, mpmath.mp.dps + 10)))


def ruin_by_expm(model, u, digits=120):
    """Asmussen and Rolski's formula with mpmath's matrix exponential: no roots and no balls."""
    with mpmath.workdps(digits):
        initial, generator = model.claims.phases()
        rates = mpmath.matrix([[mp(entry) for entry in row] for row in generator])
        ones = mpmath.ones(len(initial), 1)
        ladder = mpmath.matrix([list(map(mp, initial))]) * rates**-1
        ladder *= -mp(model.intensity / model.premium)
        value = (ladder * mpmath.expm((rates - rates * ones * ladder) * mp(u)) * ones)[0]
        return sympy.Float(value, digits)


def assert_close(value, reference, digits):
    value, reference = (
        sympy.Float(sympy.N(x, digits + 20), digits + 20) for x in (value, reference)
    )
    assert abs(value - reference) <= abs(reference) * sympy.Rational(1, 10**digits), (
        value,
        reference,
    )


rates = st.builds(Fraction, st.integers(1, 40), st.integers(1, 12))


def _normalised(counts):
    return [Fraction(count, sum(counts)) for count in counts]


@st.composite
def phase_types(draw):
    size = draw(st.integers(1, 4))
    counts = st.lists(st.integers(0, 3), min_size=size, max_size=size)
    rows = [draw(counts) for _ in range(size)]
    for i, row in enumerate(rows):
        row[i] = -(sum(row) - row[i]) - draw(rates)
    return sr.PhaseType(initial=_normalised(draw(counts.filter(any))), generator=rows)


simple_laws = st.one_of(
    st.builds(sr.Exponential, rate=rates),
    st.builds(sr.Erlang, shape=st.integers(1, 4), rate=rates),
    st.builds(sr.Hypoexponential, rates=st.lists(rates, min_size=1, max_size=3)),
    phase_types(),
)
laws = simple_laws | st.lists(
    st.tuples(st.integers(1, 5), simple_laws), min_size=2, max_size=3
).map(
    lambda parts: sr.Mixture(
        weights=_normalised([w for w, _ in parts]), components=[law for _, law in parts]
    )
)
models = st.builds(sr.CramerLundberg, laws, intensity=rates, loading=rates.map(lambda r: r / 10))
