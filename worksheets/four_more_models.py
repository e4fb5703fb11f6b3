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
# # Tax, Parisian ruin, the dual model and regimes
#
# symrisk has no class for these four. Each is a few lines of composed results or of `sr.solve`, and
# is held against a value that was computed apart. The capital is 5, the level 10, and the discount
# 1/40.

# %%
from sympy import Eq, Function, Integral, Limit, Piecewise, Rational, exp, log, oo, symbols

import symrisk as sr

x, y, u, b = symbols("x y u b")
claims = sr.ExponentialMixture(weights=["1/3", "2/3"], rates=["1/2", 2])
model, q = sr.CramerLundberg(claims, premium=1.6), Rational(1, 40)


def agrees(name: str, result: sr.Solution, reference: str) -> None:
    value = result(digits=25)
    print(f"{name}: {value}")
    assert str(value) == reference


# %% [markdown]
# ## Loss-carry-forward tax
#
# A share $\gamma$ of the premium is taken whenever the surplus is at its highest so far. Survival
# is then a power of survival without tax.

# %%
power = 1 / (1 - Rational(1, 5))
taxed = 1 - model.survival_probability() ** power
agrees("ruin with tax", taxed.subs({u: 5}), "0.2190738976233489881368314")

# %% [markdown]
# With the scale function $W$, the discounted payments from the capital $u$ are
# $\frac{\gamma}{1 - \gamma} \int_u^\infty (W(u)/W(x))^{1/(1-\gamma)}dx$.
# That integral has no formula, so its digits are estimated.

# %%
W = model.scale_function(discount=q)
payments = (power - 1) * W.subs({x: 5}) ** power * (W**-power).integrate((x, 5, oo))
agrees("tax payments", payments, "4.580934407547543097835057")

# %% [markdown]
# ## Parisian ruin
#
# Ruin counts only if the surplus stays negative for longer than an exponential delay of the rate
# $r$. From a deficit $y$ it recovers in time with the probability $e^{-py}$, where $p$ is the rate
# at which the scale function of the discount $r$ grows.

# %%
p = (model.scale_function(discount=0.5).apply(log) / x).limit(x, oo)
discounted = (model.survival_probability() * (-p * (u - 5)).apply(exp)).integrate((u, 5, oo))
agrees("Parisian ruin", 1 - p * discounted, "0.1233246003595564440631984")

# %% [markdown]
# ## The dual model
#
# Expenses run at the rate 0.6, and the jumps are gains. First the ruin probability:

# %%
g = Function("g")
gains = Integral((g(x + y) - g(x)) * claims.pdf(y), (y, 0, oo))
dual = gains - Rational(3, 5) * g(x).diff(x)

ruin = sr.solve(dual, g(x), conditions=[Eq(g(0), 1), Eq(Limit(g(x), x, oo), 0)])
agrees("ruin", ruin.subs({x: 5}), "0.08208499862389879516952867")
ruin

# %% [markdown]
# Above a barrier $b$, each unit is paid out.

# %%
barrier = Piecewise((dual - q * g(x), x < b), (g(x).diff(x) - 1, True))
dividends = sr.solve(barrier, g(x), conditions=[Eq(g(0), 0)])
agrees("dividends", dividends.subs({x: 5, b: 10}), "13.01828885322440445340220")
agrees("best barrier", dividends.subs({x: 1}).maximize((b, 1, 20))[0], "6.329743695338442865008592")

# %% [markdown]
# ## Regimes
#
# Claims come at the rates 1/2 and 2 in two regimes, which end at the rates 1/4 and 1/2.

# %%
first, second = Function("psi_1")(x), Function("psi_2")(x)
calm, rough = (sr.CramerLundberg(claims, intensity=rate, premium=1.6) for rate in (0.5, 2))
system = [
    calm.generator(first, below=1) + (second - first) / 4,
    rough.generator(second, below=1) + (first - second) / 2,
]
vanishing = [Eq(Limit(each, x, oo), 0) for each in (first, second)]
from_calm, from_rough = sr.solve(system, [first, second], conditions=vanishing)
agrees("ruin from the first regime", from_calm.subs({x: 5}), "0.2010936906111578532118591")
agrees("ruin from the second regime", from_rough.subs({x: 5}), "0.3128866309832287309578558")
