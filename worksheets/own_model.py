# ---
# jupyter:
#   jupytext:
#     text_representation:
#       extension: .py
#       format_name: percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A model of your own
#
# Two models that differ from the classical one by a term, each from its equation to a formula,
# LaTeX, digits and a check by simulation.

# %%
import numpy as np
from sympy import Eq, Function, Integral, Limit, Piecewise, Rational, exp, oo, symbols

import symrisk as sr

x, y = symbols("x y")
lam, beta, c, a, b = symbols("lambda beta c a b", positive=True)
random = np.random.default_rng(1)
PATHS, SAFE = 40_000, 60  # a path that reaches SAFE counts as never ruined


def compare(outcomes: np.ndarray, exact: float) -> None:
    error = outcomes.std() / np.sqrt(len(outcomes))
    print(f"simulated {outcomes.mean():.4f} ± {error:.4f}, exact {float(exact):.4f}")
    assert abs(outcomes.mean() - float(exact)) < 4 * error


# %% [markdown]
# ## A threshold
#
# Above the level $b$, dividends leave at the rate $a$, so the surplus rises more slowly. Claims are
# exponential. In a short time the surplus drifts, or a claim comes; one above $x$ means ruin.

# %%
psi = Function("psi")
drift = Piecewise((c, x < b), (c - a, True))
after_a_claim = Integral(psi(x - y) * beta * exp(-beta * y), (y, 0, x)) + exp(-beta * x)
equation = Eq(drift * psi(x).diff(x) + lam * (after_a_claim - psi(x)), 0)

ruin = sr.solve(equation, psi(x), conditions=[Eq(Limit(psi(x), x, oo), 0)])
assert ruin.check()
ruin

# %% [markdown]
# The derivation shows the objects that were computed with.

# %%
ruin.derivation

# %% [markdown]
# `latex()` gives the source for a paper.

# %% tags=["hide-output"]
print(ruin.latex())

# %% [markdown]
# With numbers, the digits are proved.

# %%
numbers = {lam: 1, beta: 1, c: 2, a: 0.6}
at_three = ruin.subs(numbers | {b: 3})
at_three.table([0, 1, 3, 10], digits=25)

# %% [markdown]
# A higher threshold makes ruin less likely from every capital.

# %%
_ = sr.plot(ruin.subs(numbers), (0, 12), b=[1, 3, 8], log=True)

# %% [markdown]
# The simulation moves all paths from claim to claim.

# %%
surplus = np.full(PATHS, 1.0)
while (alive := (surplus >= 0) & (surplus < SAFE)).any():
    start, wait = surplus[alive], random.exponential(size=alive.sum())
    below = np.minimum(wait, np.maximum(3 - start, 0) / 2)
    surplus[alive] = start + 2 * below + 1.4 * (wait - below) - random.exponential(size=len(wait))
compare(surplus < 0, at_three(1))

# %% [markdown]
# The result can be worked on. How high must the threshold be, for ruin from the capital 5 to have
# the probability 5 %?

# %%
level = ruin.subs(numbers | {x: 5}).solve(0.05, b)
print(f"{level:.6f}")

# %% [markdown]
# ## Two regimes
#
# Calm and rough times take turns. Claims come at the rates 1/2 and 2, and the regimes end at the
# rates 1/4 and 1/2. Each has its own ruin probability, and `generator` writes the classical part of
# its equation; `below=1` says that ruin is certain under 0.

# %%
claims = sr.ExponentialMixture(weights=["1/3", "2/3"], rates=["1/2", 2])
intensities, endings = (Rational(1, 2), 2), (Rational(1, 4), Rational(1, 2))
unknowns = [Function("psi_1")(x), Function("psi_2")(x)]

system = [
    sr.CramerLundberg(claims, intensity=intensity, premium=1.6).generator(own, below=1)
    + ending * (other - own)
    for intensity, ending, own, other in zip(
        intensities, endings, unknowns, unknowns[::-1], strict=True
    )
]
calm, rough = sr.solve(system, unknowns, conditions=[Eq(Limit(g, x, oo), 0) for g in unknowns])
assert calm.check() and rough.check()
calm

# %% [markdown]
# From the capital 5, in calm and in rough times:

# %%
calm(5, digits=25), rough(5, digits=25)

# %% [markdown]
# Far out, starting in rough times multiplies the risk by a constant.

# %%
_ = sr.plot({"calm": calm, "rough": rough}, (0, 20), log=True)
(rough / calm).limit(x, oo)()

# %% [markdown]
# The next event of a path is a claim or the end of its regime.

# %%
surplus, regime = np.full(PATHS, 5.0), np.zeros(PATHS, dtype=int)
while (alive := (surplus >= 0) & (surplus < SAFE)).any():
    intensity, ending = (
        np.array(rates, dtype=float)[regime[alive]] for rates in (intensities, endings)
    )
    is_claim = random.random(alive.sum()) < intensity / (intensity + ending)
    premiums = 1.6 * random.exponential(1 / (intensity + ending))
    surplus[alive] += premiums - is_claim * claims.sample(alive.sum(), seed=random)
    regime[alive] ^= ~is_claim
compare(surplus < 0, calm(5))
