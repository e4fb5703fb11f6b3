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
# # Siegl and Tichy: the linear barrier
#
# T. Siegl and R. F. Tichy, *Lösungsverfahren eines Risikomodells bei exponentiell fallender
# Schadensverteilung* (1996), pay out all surplus above $b + at$. They find the survival probability
# $U(x, b)$ and the discounted dividends $W(x, b)$ by a series, by simulation and by iteration.
# Equation and table numbers are the paper's.
#
# Its example has Erlang claims of shape 6 and mean 1, $\lambda = 1$, $c = 1.5$ and $a = 1.1$. It
# does not give the discount; here $\delta = 0.1$.

# %%
import math

import matplotlib.pyplot as plt
import numpy as np
import sympy

import symrisk as sr

model = sr.CramerLundberg(sr.Erlang(shape=6, rate=6), premium=1.5)
barrier = sr.LinearBarrier(model, slope=1.1, discount=0.1)
U, W = barrier.survival_probability(), barrier.dividends()

run = sr.simulate(barrier, x=1, b=2, paths=100, seed=1)
_ = sr.plot(run, (0, 15), points=3, title="Figure 1: paths under the barrier")

# %% [markdown]
# ## The series
#
# Each term $e^{Sb}\sum_i A_i e^{R_i x}$ solves the integro-differential equation (4). The first is
# the survival probability without a barrier, and each later one cancels a slope that an earlier one
# leaves on the barrier.

# %%
U.derivation

# %% [markdown]
# For exponential claims the terms are exact. This is Gerber's case of 1981.

# %%
simple = sr.LinearBarrier(sr.CramerLundberg(sr.Exponential(rate=1), premium=2), slope=1)
simple.survival_probability().partial_sum(3)

# %% [markdown]
# ## Table 3: the survival probability
#
# In percent, with a row for each $b$ and a column for each $x$ from 0 to $b$ in steps of 0.1.

# %%
points = [(i / 10, j / 10) for j in range(11) for i in range(j + 1)]
xs, bs = np.array(points).T


def show(probabilities: np.ndarray) -> None:
    for b in np.unique(bs):
        print(f"b = {b}", *(f"{100 * value:6.2f}" for value in probabilities[bs == b]))


survival = np.array(U(xs, bs, digits=8), dtype=float)
show(survival)

# %% [markdown]
# **Misprint.** The paper's table, from 100 terms, is too low where $b$ is small.

# %%
printed = {(0, 0): 24.29, (0.1, 0.1): 26.65, (0, 0.2): 28.93, (0.5, 0.5): 38.25, (1, 1): 54.13}
print("  x    b  printed    right")
for (x, b), percent in printed.items():
    print(f"{x:3} {b:4} {percent:8.2f} {100 * U(x, b):8.4f}")

assert round(100 * survival[0], 4) == 24.4755 and U.enclose(0, 0).proved
assert round(100 * survival[-1], 2) == printed[1, 1]

# %% [markdown]
# Every term has six successors, so a partial sum depends on which terms it takes. Whole
# generations confirm the right value with fewer than 100 terms. symrisk's own values do not come
# from this tree, and have a proved error bound.

# %%
origin = sympy.Integer(0)
terms = [float(sympy.re(term.at(origin, origin))) for term in U.terms(43)]
for count in [1, 7, 43]:
    print(f"{count:3} terms: U(0, 0) = {100 * sum(terms[:count]):.4f} %")
assert round(100 * sum(terms), 4) == 24.4755

# %% [markdown]
# ## Dividends
#
# If payments go on after ruin, their value is $V(b - x) = e^{-\varrho(b - x)}/\varrho$, as in (37).
# It is the limit (10) of $W$ for a high barrier.

# %%
V = barrier.dividends_ignoring_ruin()
V

# %%
_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for b in [0.5, 1, 2, 4]:
    capitals = np.linspace(0, b, 21)
    left.plot(capitals, U(capitals, b, digits=4), label=f"b = {b}")
    right.plot(capitals, W(capitals, b, digits=4), label=f"b = {b}")
right.axhline(float(V(0)), color="grey", linestyle=":", label="V(0)")
left.set(xlabel="capital x", ylabel="U(x, b)")
right.set(xlabel="capital x", ylabel="W(x, b)")
left.legend()
right.legend(loc="upper center", bbox_to_anchor=(0.7, 0.9))
assert math.isclose(W(19, 20), V(1), rel_tol=1e-6)

# %% [markdown]
# **Misprint.** For mixed exponential claims, the sum in (39) has the wrong sign. With a single
# exponential of rate 1, and the other parameters as above, the printed equation is
# $-0.4R + 1.1 + 1/(1 + R) = 0$.

# %%
single = sr.CramerLundberg(sr.Exponential(rate=1), premium=1.5)
rho = 1 / sr.LinearBarrier(single, slope=1.1, discount=0.1).dividends_ignoring_ruin()(0)
print(f"rho: printed {max(np.roots([-0.4, 0.7, 2.1])):.6f}, right {rho:.6f}")
assert math.isclose(0.4 * rho + 1 / (1 + rho), 1.1)

# %% [markdown]
# ## Tables 4 and 1: simulation
#
# As in the paper, each point gets 10,000 paths.

# %%
runs = [sr.simulate(barrier, x=x, b=b, paths=10_000, seed=k) for k, (x, b) in enumerate(points)]
simulated = np.array([run.survival_probability.value for run in runs])
show(simulated)

# %% [markdown]
# Table 1 has the largest and the mean error in percentage points, for several shapes. To save time,
# the shapes below 6 use every sixth point. The paper does not give the mixture of its last column.

# %%
printed = {3: (1.11, 0.37), 4: (1.20, 0.39), 5: (1.15, 0.42), 6: (1.26, 0.38)}
errors = {6: 100 * abs(simulated - survival)}
for shape in [3, 4, 5]:
    claims = sr.Erlang(shape=shape, rate=shape)
    other = sr.LinearBarrier(sr.CramerLundberg(claims, premium=1.5), slope=1.1)
    exact = np.array(other.survival_probability()(xs[::6], bs[::6], digits=5), dtype=float)
    estimates = [
        sr.simulate(other, x=x, b=b, paths=10_000, seed=100 * shape + k).survival_probability.value
        for k, (x, b) in enumerate(points[::6])
    ]
    errors[shape] = 100 * abs(estimates - exact)

print("shape  largest   mean   in the paper")
for shape, (largest, mean) in printed.items():
    error = errors[shape]
    print(f"{shape:5} {error.max():8.2f} {error.mean():6.2f} {largest:8.2f} {mean:5.2f}")
    assert error.max() < 2

# %% [markdown]
# ## Table 2: the integral equation
#
# $W$ is the fixed point of the contraction (49):

# %%
barrier.integral_operator()

# %% [markdown]
# The paper iterates it in three ways. symrisk's versions draw their samples in strata and start
# from $V$, which lowers the errors. The paper's errors are for its own unknown discount, so the
# comparison is rough. To save time, the iterations use every third point.

# %%
dividends = np.array(W(xs, bs, digits=8), dtype=float)
error = abs(np.array([run.dividends.value for run in runs]) - dividends)
print("method            samples     mean  largest    in the paper")
print(f"{'simulation':17} {10_000:7} {error.mean():8.5f} {error.max():8.5f}   0.0027 0.0084")

for method, samples, depth, mean, largest in [
    ("grid", 500, 60, 0.0043, 0.0149),
    ("double_recursion", 1_000, 15, 0.0034, 0.0173),
    ("recursion", 1_000, 80, 0.0046, 0.0129),
    ("recursion", 10_000, 80, 0.0049, 0.0109),
]:
    estimate = sr.solve_integral_equation(
        barrier, x=xs[::3], b=bs[::3], method=method, samples=samples, depth=depth, seed=1
    )
    error = abs(estimate.value - dividends[::3])
    print(f"{method:17} {samples:7} {error.mean():8.5f} {error.max():8.5f}   {mean} {largest}")
    assert error.mean() < mean and error.max() < largest

# %% [markdown]
# ## Other misprints
#
# | place | printed | right |
# |---|---|---|
# | gamma law, section 1 | total mass $\beta^\alpha$, here $6^{-6}$ | divide by $\beta^\alpha$ |
# | (17) | the sums start at 1 | they start at 0 |
# | (34) | a bracket lacks the power $\alpha$ | both have it, as in (35) |
# | 4.2.2 | the dividends grow by a negative amount | the opposite sign |
# | (51) | the second term starts at $x + ct_2 - y_2$ | at $b + at_2 - y_2$ |
