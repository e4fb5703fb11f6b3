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
# # The optimal dividend barrier
#
# After a thesis on optimal dividend barriers, which follows Gerber, Shiu and Smith, *Maximizing
# dividends without bankruptcy*. Equation, table and figure numbers are those of the thesis.

# %%
import math

import matplotlib.pyplot as plt
import numpy as np
import sympy

import symrisk as sr

lam, beta, c, delta = sympy.symbols("lambda beta c delta", positive=True)

# %% [markdown]
# ## Ruin without dividends
#
# For exponential claims, chapter 3 finds the ruin probability and Lundberg's bound (3.11).

# %%
general = sr.CramerLundberg(sr.Exponential(rate=beta), intensity=lam, premium=c)
general.ruin_probability()

# %% [markdown]
# The bound has the same exponent:

# %%
general.lundberg_bound()

# %% [markdown]
# ## Dividends
#
# A barrier at $b$ pays out all surplus above it, and makes ruin certain. The paths are simulated.

# %%
model = sr.CramerLundberg(sr.Exponential(rate=1), premium=1.25)
capped = sr.HorizontalBarrier(model, discount=0.1)
_, (left, right) = plt.subplots(1, 2, figsize=(10, 3.5), sharey=True, layout="constrained")
free_run = sr.simulate(model, x=3, paths=100, seed=1)
capped_run = sr.simulate(capped, x=3, b=5, paths=100, seed=1)
sr.plot(free_run, (0, 25), points=2, ax=left, title="Figures 3.1 and 4.1: no barrier")
_ = sr.plot(capped_run, (0, 25), points=2, ax=right, title="Figure 4.2: a barrier at 5")

# %% [markdown]
# From the capital $x$, the dividends up to ruin, discounted at the rate $\delta$, are worth
# $V(x, b)$; see (4.20).

# %%
symbolic = sr.HorizontalBarrier(general, discount=delta)
symbolic.dividends().derivation

# %% [markdown]
# The best level $b^*$ is the same for every capital below it.

# %%
symbolic.optimal_level()

# %% [markdown]
# ## The deficit
#
# Dickson and Waters let the owners pay the deficit at ruin. Its present value is $R(x, b)$, as in
# (5.13), and $b^\circ$ is the level that maximises $W = V - R$.

# %%
symbolic.deficit()

# %% [markdown]
# The running example has $\lambda = 50$, $\beta = 1$, $c = 62.5$ and $\delta = 0.1$. At their best
# levels, $V$ and $W$ are both $(c - \lambda/\beta)/\delta - 1/\beta = 124$, by (6.10) and (6.11).

# %%
example = symbolic.subs({lam: 50, beta: 1, c: 62.5, delta: 0.1})
V, R, W = example.dividends(), example.deficit(), example.net_dividends()
best, best_net = example.optimal_level(), example.optimal_level("deficit")
print(f"b* = {best()}, V(b*, b*) = {V(best, best)}")
print(f"b° = {best_net()}, W(b°, b°) = {W(best_net, best_net)}")
assert (round(float(best), 2), round(float(best_net), 2)) == (29.55, 29.59)
assert math.isclose(V(best, best), 124) and math.isclose(W(best_net, best_net), 124)

_, axes = plt.subplots(2, 2, figsize=(10, 7), layout="constrained")
sr.plot(V, (0, 80), x=[0, 5, 10, 20], ax=axes[0, 0], title="Figure 4.3")
sr.plot(R, (0, 80), x=[0, 5, 10, 20], ax=axes[0, 1], title="Figure 5.1")
sr.plot(W, (0, 80), x=[0, 5, 10, 20], ax=axes[1, 0], title="Figure 6.1")
_ = sr.plot(W, (0, 50), b=[10, 20, 29.59, 60], ax=axes[1, 1], title="Figure 6.2")

# %% [markdown]
# ## Loading and discount
#
# Given the claim law, the levels depend only on the loading $\theta$ and on
# $\alpha = \delta/\lambda$.


# %%
def level(claims: sr.ClaimLaw, theta: float, alpha: float, penalty: int | str = 0) -> float:
    barrier = sr.HorizontalBarrier(sr.CramerLundberg(claims, loading=theta), discount=alpha)
    return float(barrier.optimal_level(penalty)(digits=6))


exponential = sr.Exponential(rate=1)
loadings = [k / 10 for k in range(1, 9)]
plain = [level(exponential, theta, 0.01) for theta in loadings]
net = [level(exponential, theta, 0.01, "deficit") for theta in loadings]
assert np.allclose(plain, [6.99, 11.89, 13.82, 14.47, 14.60, 14.53, 14.39, 14.22], atol=0.01)
assert np.allclose(net, [7.69, 12.24, 14.01, 14.58, 14.67, 14.58, 14.43, 14.25], atol=0.01)

_, ax = plt.subplots(layout="constrained")
ax.plot(loadings, plain, "o-", label="$b^*$")
ax.plot(loadings, net, "o-", label=r"$b^\circ$")
ax.set(title="Figure 6.3", xlabel="loading", ylabel="best level")
_ = ax.legend()

# %% [markdown]
# **Misprints.** The logarithm in (4.21) can be negative, and then the best level is 0. By (6.20)
# the level is positive if $\alpha > \sqrt{1 + \theta} - 1$; it is the other way round. For
# $\theta = 0.21$ the threshold is 0.1:

# %%
print("alpha  positive by (6.20)   (4.21)    right")
for alpha in [0.05, 0.2]:
    s, r = sorted(np.roots([1.21, 0.21 - alpha, -alpha]))  # (6.14)
    printed = math.log(s**2 * (s + 1) / (r**2 * (r + 1))) / (r - s)
    found = level(exponential, 0.21, alpha)
    print(f"{alpha:5} {alpha > 0.1!s:>19} {printed:8.4f} {found:8.4f}")
    assert math.isclose(found, max(printed, 0), rel_tol=1e-5)

# %% [markdown]
# ## Two more claim laws
#
# Chapter 7 takes a mixture of two exponential laws, and a combination with a negative weight. Both
# have mean 1. The exponents of $V$ and $R$ solve (7.12), which for $\theta = 0.6$ and
# $\alpha = 0.025$ is $\hat f(\xi) = 1.025 - 1.6\,\xi$.

# %%
mixture = sr.ExponentialMixture(weights=["1/3", "2/3"], rates=[0.5, 2])
combination = sr.ExponentialMixture(weights=[2, -1], rates=[1.5, 3])
laws = {"mixture": mixture, "combination": combination}

xi, y = sympy.Symbol("xi"), sympy.Symbol("y", positive=True)
line = sympy.Rational(41, 40) - sympy.Rational(8, 5) * xi
grid, sizes = np.linspace(-4, 1, 1000), np.linspace(0.001, 4, 200)
_, axes = plt.subplots(1, 3, figsize=(12, 3.5), layout="constrained")
for ax, figure, (name, claims) in zip(axes[:2], ["7.1", "7.2"], laws.items(), strict=True):
    transform = claims.laplace_transform(xi)
    roots = np.array(sympy.nroots(sympy.numer(sympy.together(transform - line))), dtype=float)
    print(f"{name}: variance {claims.variance}, exponents {roots.round(3)}")
    curve = sympy.lambdify(xi, transform)(grid)
    ax.plot(grid, np.where(abs(curve) < 15, curve, np.nan), grid, 1.025 - 1.6 * grid)
    ax.plot(roots, 1.025 - 1.6 * roots, "ko")
    ax.set(title=f"Figure {figure}: {name}", xlabel=r"$\xi$", ylim=(-10, 10))
for name, claims in {**laws, "exponential": exponential}.items():
    axes[2].plot(sizes, sympy.lambdify(y, claims.pdf(y))(sizes), label=name)
axes[2].set(title="Figure 7.3: densities", xlabel="claim size")
_ = axes[2].legend()

# %% [markdown]
# **Misprint.** The right side of (7.17) is $1/\beta_i^2$, not $1/\beta_i$. As printed, ruin costs 1
# whatever the deficit, and so the levels of Figure 7.4 are those for a penalty of 1.

# %%
_, ax = plt.subplots(layout="constrained")
print("claims       printed  penalty 1   right")
for name, printed, expected in [("mixture", 10.78, 10.987), ("combination", 8.40, 8.367)]:
    unit, found = (level(laws[name], 0.6, 0.025, penalty) for penalty in (1, "deficit"))
    print(f"{name:12} {printed:7.2f} {unit:10.3f} {found:7.3f}")
    assert abs(unit - printed) < 0.01 and round(found, 3) == expected
    barrier = sr.HorizontalBarrier(sr.CramerLundberg(laws[name], loading=0.6), discount=0.025)
    sr.plot(barrier.net_dividends(), (0, 25), x=2, ax=ax, label=name, title="Figure 7.4")

# %% [markdown]
# ## Tables 1 to 6
#
# Rows are loadings, and columns are values of $\alpha$. Table 1 has $b^*$ for the mixture.

# %%
alphas = [0.0001, 0.001, 0.002, 0.003, 0.005, 0.01, 0.1, 0.2, 0.5, 1]
contents = [
    (name, claims, symbol, penalty)
    for name, claims in {**laws, "exponential": exponential}.items()
    for symbol, penalty in {"b*": 0, "b°": "deficit"}.items()
]
tables = {}


def show_table(number: int) -> None:
    name, claims, symbol, penalty = contents[number - 1]
    tenths = range(1, 31) if name == "exponential" else [*range(1, 11), 15, 20]
    tables[number] = {k / 10: [level(claims, k / 10, a, penalty) for a in alphas] for k in tenths}
    print(f"\nTable {number}: {symbol}, {name}\n    ", *(f"{a:7}" for a in alphas))
    for theta, row in tables[number].items():
        print(f"{theta:4}", *(f"{value:7.2f}" for value in row))


show_table(1)

# %% [markdown]
# The other five are for $b^\circ$, and for the other two laws.

# %% tags=["hide-output"]
for number in range(2, 7):
    show_table(number)

# %% [markdown]
# Tables 1, 3, 5 and 6 agree with the thesis to 0.02.

# %%
printed_rows = {  # for the loading 0.5
    1: [65.19, 42.20, 35.08, 30.85, 25.49, 18.29, 1.83, 0.86, 0, 0],
    2: [65.19, 42.21, 35.10, 30.89, 25.55, 18.41, 2.14, 1.14, 0.36, 0],
    3: [33.96, 23.42, 20.18, 18.26, 15.81, 12.45, 2.58, 0, 0, 0],
    4: [33.96, 23.42, 20.19, 18.27, 15.84, 12.50, 3.05, 0, 0, 0],
    5: [43.26, 29.22, 24.90, 22.33, 19.06, 14.60, 2.21, 0.24, 0, 0],
    6: [43.26, 29.23, 24.91, 22.35, 19.10, 14.67, 2.77, 0.98, 0, 0],
}
for number in (1, 3, 5, 6):
    assert np.allclose(tables[number][0.5], printed_rows[number], atol=0.02)

# %% [markdown]
# The printed Tables 2 and 4 inherit the error in (7.17). Here is their row for the loading 0.5.
# Table 4 also has a stray 17.26 for $\theta = 0.3$ and $\alpha = 0.0001$.

# %%
for number, claims in {2: mixture, 4: combination}.items():
    unit = [level(claims, 0.5, alpha, 1) for alpha in alphas]
    assert np.allclose(unit, printed_rows[number], atol=0.01)
    rows = {"printed": printed_rows[number], "penalty 1": unit, "right": tables[number][0.5]}
    for name, row in rows.items():
        print(f"Table {number}, {name:9}", *(f"{value:6.2f}" for value in row))
print(f"Table 4, stray cell: printed 17.26, right {tables[4][0.3][0]:.2f}")

# %% [markdown]
# ## A barrier need not be best
#
# By (4.9), the best level solves $h''(b) = 0$, where $V = h(x)/h'(b)$. That is not enough. In this
# example with Erlang claims, $h'$ has a local minimum near 10, but is lower still at 0. And the
# best of all strategies is no barrier: it pays in two bands.

# %%
model = sr.CramerLundberg(sr.Erlang(shape=2, rate=1), intensity=10, premium=21.4)
barrier = sr.HorizontalBarrier(model, discount=0.1)
strategy = sr.optimal_strategy(model, discount=0.1)
sr.plot(model.scale_function(discount=0.1).diff(), (0, 20), title="The slope of h")
for b in [0, 10.3]:
    print(f"from the capital 5: barrier at {b:4}, value {barrier.dividends()(5, b, digits=6)}")
print(f"from the capital 5: best strategy,   value {strategy.value(5, digits=6)}")
assert float(barrier.optimal_level()) == 0 and not strategy.is_barrier
strategy
