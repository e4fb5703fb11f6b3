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
# # Hipp and Pfeifer: aggregate claims and ruin
#
# C. Hipp and D. Pfeifer, *Risikotheoretische Konzepte unter Maple und Excel*, compute with one
# spreadsheet and three Maple worksheets. Each has a section here, with the paper's parameters and
# figure numbers.

# %%
import math
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import sympy

import symrisk as sr

# %% [markdown]
# ## The spreadsheet: Panjer's recursion
#
# The total is $S = X_1 + \dots + X_N$. If $P(N = n) = (a + b/n)\,P(N = n - 1)$, each probability of
# $S$ is a weighted sum of the earlier ones. The first example has 16 claims on average, of size 2
# or 9.

# %%
two_sizes = sr.Compound(sr.Poisson(mean=16), sr.Discrete({2: 0.5, 9: 0.5}))
recursion = two_sizes.distribution(method="panjer", upto=300)
recursion.derivation

# %% [markdown]
# The second has 4 claims on average, and gives the sizes 1 to 32 weights proportional to $1/i$.

# %%
harmonic = sr.Discrete({i: 1 / (i * sympy.harmonic(32)) for i in range(1, 33)})
skewed = sr.Compound(sr.Poisson(mean=4), harmonic)

_, (left, right) = plt.subplots(1, 2, figsize=(10, 3.5), layout="constrained")
sr.plot(recursion, ax=left, title="Figure 1.1: nearly normal")
sr.plot(skewed.distribution(method="panjer", upto=300), ax=right, title="Figure 1.2: skewed")
print(f"skewness {float(two_sizes.skewness):.3f} and {float(skewed.skewness):.3f}")

# %% [markdown]
# `to_workbook` writes the recursion as live formulas, so the count's mean and the claim
# probabilities can be changed in the spreadsheet. Give it a path of your own to keep the file.

# %%
with tempfile.TemporaryDirectory() as folder:
    workbook = Path(folder, "panjer.xlsx")
    sr.to_workbook(two_sizes, workbook, upto=300)
    print(f"{workbook.name}: {workbook.stat().st_size:,} bytes")

# %% [markdown]
# ## Worksheet 1: the generating function
#
# $P(S = x)$ is the coefficient of $z^x$ in $G(z) = E[z^S]$. The parameters may stay symbols:
# here a share $w$ of the claims is small.

# %%
lam, w = sympy.symbols("lambda w", positive=True)
general = sr.Compound(sr.Poisson(mean=lam), sr.Discrete({2: w, 9: 1 - w}))
general.pgf()

# %% [markdown]
# A total of 18 is either nine small claims or two large ones:

# %%
sympy.factor(general.distribution(method="pgf", exact=True).pmf(18))

# %% [markdown]
# The paper expands to the degree $\lfloor(\lambda + \sqrt\lambda)\cdot\max X\rfloor$. Its last two
# examples differ in one claim size only.

# %%
weights = [0.1, 0.35, 0.05, 0.2, 0.3]
examples = {
    "2.1": (16, {2: 0.5, 9: 0.5}),
    "2.2": (10, dict(zip([1, 6, 12, 13, 18], weights, strict=True))),
    "2.3": (10, dict(zip([1, 2, 12, 13, 18], weights, strict=True))),
}
_, axes = plt.subplots(1, 3, figsize=(12, 3.5), layout="constrained")
degrees = []
for ax, (figure, (mean, sizes)) in zip(axes, examples.items(), strict=True):
    degree = int((mean + math.sqrt(mean)) * max(sizes))
    total = sr.Compound(sr.Poisson(mean=mean), sr.Discrete(sizes))
    law = total.distribution(method="pgf", upto=degree)
    ax.plot(*law.to_numpy(), linewidth=0.8)
    ax.set(title=f"Figure {figure}: sizes {list(sizes)}", xlabel="x", ylabel="P(S = x)")
    print(f"Figure {figure}: degree {degree}, mass beyond it {law.sf(degree):.2e}")
    degrees.append(degree)

assert degrees == [180, 236, 236]
assert math.isclose(two_sizes.distribution(method="pgf").pmf(88), recursion.pmf(88))

# %% [markdown]
# ## Worksheet 2: a life portfolio by three methods
#
# The paper's 50 policies and its mortality table are not published. These are **synthetic**: a
# Gompertz-Makeham table, ages from 20 to 60, and sums insured from 5,000 to 410,000 in steps of
# 5,000. For files of your own, use `sr.read_portfolio(path, mortality=table_path)`.

# %%
q = {age: round(1 - math.exp(-0.0005 - 0.00004 * 1.1**age), 6) for age in range(101)}
random = np.random.default_rng(1)
ages = random.integers(20, 61, size=50).tolist()
sums = [5_000, 410_000, *(5_000 * random.geometric(1 / 11, size=48).clip(1, 82)).tolist()]
policies = sr.Portfolio([(amount, q[age]) for age, amount in zip(ages, sums, strict=True)])

exact = policies.distribution(method="pgf")
fourier = policies.distribution(method="fft")
poisson = policies.distribution(method="poisson")
sr.plot(
    {"generating function": exact, "FFT": fourier, "compound Poisson": poisson},
    (0, 600_000),
    title="Figure 2.4, for synthetic policies",
)

totals = range(0, sum(sums) + 1, 5_000)
fft_error = abs(fourier.pmf(totals) - exact.pmf(totals)).max()
poisson_error = abs(poisson.pmf(totals) - exact.pmf(totals)).max()
print(f"largest error of a probability: FFT {fft_error:.1e}, Poisson {poisson_error:.1e}")
assert fft_error < 1e-14 and poisson_error < 2 * poisson.error_bound

# %% [markdown]
# **Misprint.** The worksheet looks up the table at the age plus 1 for the generating function, and
# at the age for the other two methods. So it compares portfolios that are a year apart:

# %%
younger = sr.Portfolio([(amount, q[age - 1]) for age, amount in zip(ages, sums, strict=True)])
print(f"P(S = 0), one row too early: {younger.distribution().pmf(0):.6f}")
print(f"P(S = 0), right:             {exact.pmf(0):.6f}")

# %% [markdown]
# ## Worksheet 3: ruin with phase-type claims
#
# A phase-type claim with start $p$ and generator $B$ has the tail $p\,e^{tB}\,\mathbf 1$. For two
# phases in a row, with the rates $\alpha$ and $\beta$, the matrix exponential is

# %%
alpha, beta, t = sympy.symbols("alpha beta t", positive=True)
exponential = sr.matrix_exponential([[-alpha, alpha], [0, -beta]], t)
exponential

# %% [markdown]
# **Misprint.** The upper right entry is a probability. The paper gives it the opposite sign.

# %%
printed_corner = alpha / (alpha - beta) * (sympy.exp(-alpha * t) - sympy.exp(-beta * t))
assert sympy.simplify(printed_corner + exponential[0, 1]) == 0
point = {alpha: 2, beta: 1, t: 1}
print(f"at {point}: printed {float(printed_corner.subs(point)):.6f}")
print(f"at {point}: right    {float(exponential[0, 1].subs(point)):.6f}")

# %% [markdown]
# The largest loss is again of phase type, which gives $\psi$ (Asmussen and Rolski, 1992). The
# example mixes two Erlang laws, with means 1 and 200, and has $\psi(0) = 2/3$.

# %%
start = [0.5, 0, 0.5, 0]
generator = [[-2, 2, 0, 0], [0, -2, 0, 0], [0, 0, -0.01, 0.01], [0, 0, 0, -0.01]]
model = sr.CramerLundberg(sr.PhaseType(initial=start, generator=generator), loading=0.5)
psi = model.ruin_probability(method="matrix")
psi.derivation

# %% [markdown]
# The result, with its constants as decimals:

# %%
psi

# %% [markdown]
# The slope $-\psi'(u)$ is what one more unit of capital buys.

# %%
capitals = np.linspace(2, 150, 297)
gain = -psi.diff().lambdify("numpy")(capitals)
_, ax = plt.subplots(layout="constrained")
ax.plot(capitals, gain)
ax.set(title="Figure 3.1", xlabel="capital u", ylabel=r"$-\psi'(u)$")
peak = capitals[capitals > 10][gain[capitals > 10].argmax()]
print(f"once the small claims are covered, the gain rises until u = {peak}")

assert round(peak, -1) == 60  # as the paper reads it off the figure
assert psi.check() and math.isclose(psi(0), 2 / 3)
assert psi(10, digits=30) == model.ruin_probability(method="roots")(10, digits=30)

# %% [markdown]
# **Misprint.** With the exit rates $b_0 = -B\mathbf 1$ and $p_* = -pB^{-1}/\mu$, the generator of
# the largest loss is $B_* = B + \psi(0)\,b_0\,p_*$. The paper's worksheet has this, but its text
# has $p$ in place of $p_*$.

# %%
B = sympy.Matrix(generator).applyfunc(sympy.nsimplify)
p_row = sympy.Matrix([start]).applyfunc(sympy.nsimplify)
ones, psi_0 = sympy.ones(4, 1), sympy.Rational(2, 3)
p_star = -p_row * B.inv() / sympy.Rational(201, 2)

for name, restart in {"printed": p_row, "right": p_star}.items():
    B_star = B - psi_0 * B * ones * restart
    tail = float((psi_0 * p_star * sr.matrix_exponential(B_star, t) * ones)[0].subs(t, 500))
    print(f"psi(500), {name:7}: {tail:.6f}")
assert math.isclose(tail, psi(500))
