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
# # The individual model
#
# After the seminar notes *Das individuelle Risikomodell*, whose equation and table numbers are used
# here. Policies are independent, and each pays its amount $i$ with a probability $q$, or nothing.

# %%
import math

import matplotlib.pyplot as plt
import numpy as np
import sympy

import symrisk as sr

# %% [markdown]
# ## Moments and generating function
#
# Means and variances add (5.1), and generating functions multiply. For two groups of policies:

# %%
q1, q2 = sympy.symbols("q_1 q_2", positive=True)
groups = sr.Portfolio([(1, q1, 3), (2, q2, 2)])
groups.pgf()

# %% [markdown]
# Their mean and variance:

# %%
sympy.Tuple(groups.mean, groups.variance)

# %% [markdown]
# ## The portfolio
#
# Table 5.2 has 4,400 lives aged 45 to 54. A row is an amount, a death rate and a number of lives.

# %%
rows = [
    (15, 0.001467, 600),
    (14, 0.002064, 600),
    (12, 0.002660, 400),
    (11, 0.003003, 400),
    (10, 0.003386, 400),
    (8, 0.003813, 400),
    (6, 0.004290, 400),
    (4, 0.004821, 400),
    (2, 0.005410, 400),
    (1, 0.006065, 400),
]
policies = sr.Portfolio(rows)
mean, variance = float(policies.mean), float(policies.variance)
print(f"mean {mean:.2f}, variance {variance:.2f}")
assert (round(mean, 2), round(variance, 2)) == (107.03, 1073.16)

# %% [markdown]
# ## De Pril's recursion
#
# The logarithmic derivative of the generating function is a power series in the odds $q/(1 - q)$.
# Comparing coefficients gives each probability from the earlier ones.

# %%
exact = policies.distribution(method="de_pril")
exact.derivation

# %% [markdown]
# **Misprint.** Section 5.3 writes the limit of the inner sum as $\lceil x/i\rceil$. It is
# $\lfloor x/i\rfloor$: for $x = 7$ and $i = 2$ that is 3, and the printed 4 would ask for
# $P(S = -1)$.
#
# Table 5.4 shows how quickly the coefficients $h(i, k)$ fall with $k$.

# %%
printed_h = {
    1: [2.441, -0.0149, 9.088e-5, -5.546e-7],
    6: [10.34, -0.0446, 1.919e-4, -8.270e-7],
    10: [13.59, -0.0462, 1.569e-4, -5.330e-7],
    14: [17.37, -0.0359, 7.432e-5, -1.537e-7],
}
print(" i", *(f"{f'h(i, {k})':>11}" for k in range(1, 5)))
for i, printed in printed_h.items():
    h = [float(policies.de_pril_h(i, k)) for k in range(1, 5)]
    print(f"{i:2}", *(f"{value:11.4g}" for value in h))
    assert np.allclose(h, printed, rtol=2e-3, atol=0)

# %% [markdown]
# ## Truncation
#
# So a few terms $k \le K$ are enough. De Pril keeps the exact $P(S = 0)$; Kornya cuts the series of
# its logarithm as well.

# %%
kornya = policies.distribution(method="kornya", order=2)
kornya.derivation

# %% [markdown]
# ## Compound Poisson approximations
#
# Replace each policy's claim count by a Poisson count $N$. Its mean $\lambda = q$ keeps the
# expected claims, and $\lambda = -\log(1 - q)$ keeps the chance of no claim. Table 5.1:

# %%
print("     q    lambda  P(N > 1)    lambda  P(N > 1)")
for q in [0.1, 0.01, 0.001, 0.0001]:
    means = [q, -math.log1p(-q)]
    print(f"{q:6}", *(f"{m:9.4f} {float(sr.Poisson(mean=m).sf(1)):9.1e}" for m in means))

# %% [markdown]
# ## All methods side by side
#
# Table 5.3 gives $P(S \le x)$: exactly (DP), by De Pril with $K = 2$ (DPA), by Kornya with $K = 2$
# and 3, by the two Poisson approximations, and by the normal law.

# %%
laws = {
    "DP": exact,
    "DPA": policies.distribution(method="de_pril", order=2),
    "K2": kornya,
    "K3": policies.distribution(method="kornya", order=3),
    "CP1": policies.distribution(method="poisson"),
    "CP2": policies.distribution(method="poisson_zero"),
}
totals = list(range(25, 251, 25))
table = {name: law.cdf(totals) for name, law in laws.items()}
table["N"] = policies.approximation("normal").lambdify("numpy")(totals)

print("  x", *(f"{name:>7}" for name in table))
for x, *values in zip(totals, *table.values(), strict=True):
    print(f"{x:3}", *(f"{value:7.4f}" for value in values))

printed_rows = {
    75: [0.1690, 0.1690, 0.1691, 0.1690, 0.1694, 0.1681, 0.1641],
    100: [0.4437, 0.4437, 0.4437, 0.4437, 0.4439, 0.4419, 0.4150],
    175: [0.9736, 0.9735, 0.9736, 0.9736, 0.9734, 0.9731, 0.9810],
}
for x, printed in printed_rows.items():
    assert [round(column[totals.index(x)], 4) for column in table.values()] == printed

# %% [markdown]
# ## Error bounds
#
# Each approximation carries a bound on the true distribution function less its own: (5.9), (5.14)
# and (5.15). The Poisson bounds are far wider than the errors.

# %%
grid = np.arange(301)
_, ax = plt.subplots(layout="constrained")
print("method      lower      upper  largest error")
for name, law in list(laws.items())[1:]:
    error = exact.cdf(grid) - law.cdf(grid)
    lower, upper = law.error_bound
    print(f"{name:6} {lower:10.4g} {upper:10.4g} {abs(error).max():14.2e}")
    assert lower <= error.min() + 1e-12 and error.max() <= upper
    ax.semilogy(grid, abs(error), label=name)
ax.set(xlabel="total claims x", ylabel="error of P(S <= x)", ylim=(1e-10, 1e-2))
ax.legend()

for name, printed in {"DPA": 0.9934e-4, "K2": 0.000264, "CP1": 0.0318, "CP2": 0.0319}.items():
    assert math.isclose(laws[name].error_bound, printed, rel_tol=2e-3)

# %% [markdown]
# **Misprint.** The exponent of the odds in (5.14) is printed as $k + 1$, although no $k$ is defined
# there. Only $K + 1$ gives the notes' own $\sigma(2) = 0.000264$.

# %%
for exponent, reading in {2: "k + 1, with k = 1", 3: "K + 1, right"}.items():
    sigma = 8 / 9 * sum(count * (q / (1 - q)) ** exponent for _, q, count in rows)
    print(f"{reading:18} sigma(2) = {sigma:.6f}")
assert round(sigma, 6) == 0.000264

# %% [markdown]
# **Misprint.** Section 5.5 writes the distribution function of the total as a product, and later as
# a sum, of the policies' own. It is their convolution. For two policies that pay 1 with the
# probability 0.1:

# %%
one = sr.Portfolio([(1, 0.1)]).distribution(exact=True).cdf(1)
both = sr.Portfolio([(1, 0.1, 2)]).distribution(exact=True).cdf(1)
print(f"P(S <= 1): product {one * one}, sum {one + one}, right {both}")
