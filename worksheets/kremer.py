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
# # Kremer: a renewal approximation of the ruin probability
#
# E. Kremer, *An improved approximation of the ultimate ruin probability* (1987), refines an
# approximation of Seal's. The note has no numbers, so the examples here put it to the test.

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import sympy

import symrisk as sr

# %% [markdown]
# ## The renewal equation
#
# With the loading $\Lambda$, the survival probability is $U(u) = U(0)\,(1 + \Phi(u))$, where
# $U(0) = \Lambda/(1 + \Lambda)$ and $\Phi(u)$ is the mean number of record lows of the surplus that
# lie within $u$ of its start:
#
# $$\Phi(u) = \int_0^u (1 + \Phi(u - y))\,h(y)\,dy, \qquad
# h(y) = \frac{1 - F(y)}{(1 + \Lambda)\mu}.$$
#
# Seal approximates $\Phi$ by a formula of Bartholomew's, and Kremer by one of Deligönül's. Take
# exponential claims of mean 1 and $\Lambda = 0.1$. First Seal's:

# %%
model = sr.CramerLundberg(sr.Exponential(rate=1), loading=0.1)
psi, seal, kremer = (
    model.ruin_probability(),
    model.approximation("seal"),
    model.approximation("kremer"),
)
seal.derivation

# %% [markdown]
# Kremer's differs in the approximation of $\Phi$:

# %%
kremer.derivation

# %% [markdown]
# ## The formula as printed
#
# **Misprints.** The note has $1 - \Phi$ under the integral, and its $h$ lacks the factor
# $1/(1 + \Lambda)$. That $h$ has mass 1, so records never end. For these claims $\lambda_* = 1$ and
# $H = H_* = 1 - e^{-y}$, and the note's (2) comes to

# %%
u, y = sympy.symbols("u y", positive=True)
H = sr.Exponential(rate=1).cdf(y)
integrand = (1 - H.subs(y, u - y)) * (H.diff(y) + H)
printed_phi = sympy.simplify(u - H.subs(y, u) + sympy.integrate(integrand.expand(), (y, 0, u)))
assert printed_phi == u
sympy.Eq(sympy.Function("Phi")(u), printed_phi)

# %% [markdown]
# So the printed survival probability is $(1 + u)/11$, which passes 1 at $u = 10$. symrisk uses the
# right $h$. It warns where an approximation is off by more than a tenth; this worksheet goes there
# on purpose, and turns the warnings off.

# %%
warnings.filterwarnings("ignore", category=UserWarning)

print(" u   printed    Kremer      Seal     exact")
for capital in [0, 1, 2, 5, 10, 20]:
    survival = [1 - float(result(capital, digits=8)) for result in (kremer, seal, psi)]
    print(f"{capital:2}", *(f"{value:9.4f}" for value in [(1 + capital) / 11, *survival]))

assert [round(1 - float(kremer(capital)), 4) for capital in (5, 20)] == [0.4243, 0.7736]
assert [round(1 - float(psi(capital)), 4) for capital in (5, 20)] == [0.4230, 0.8524]

# %% [markdown]
# ## Where it holds
#
# Corrected, the approximation is good for a small capital. For a large one it fails, and the sooner
# the higher the loading: with $\Lambda = 0.5$ the survival probability is negative at $u = 20$.

# %%
capitals = np.arange(21)
_, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for ax, loading in zip(axes, [0.1, 0.5], strict=True):
    model = sr.CramerLundberg(sr.Exponential(rate=1), loading=loading)
    results = {
        "exact": model.ruin_probability(),
        "Seal": model.approximation("seal"),
        "Kremer": model.approximation("kremer"),
    }
    for name, result in results.items():
        ax.plot(capitals, 1 - np.array(result(capitals, digits=4), dtype=float), label=name)
    ax.plot(capitals, loading / (1 + loading) * (1 + capitals), "k:", label="as printed")
    ax.set(title=f"loading {loading}", xlabel="capital u", ylabel="U(u)", ylim=(-0.5, 1.5))
    ax.legend()

assert results["Kremer"](20) > 1

# %% [markdown]
# ## Beside other approximations
#
# The table gives ruin probabilities for Erlang claims. At these capitals Kremer's formula beats
# Seal's, as the note expects. De Vylder's, which it calls crude, is closer than either.

# %%
model = sr.CramerLundberg(sr.Erlang(shape=2, rate=2), loading=0.1)
comparison = model.compare_approximations([5, 10])
error = {(row.u, row.method): abs(row.relative_error) for row in comparison.rows}
for capital in [5, 10]:
    assert error[capital, "de_vylder"] < error[capital, "kremer"] < error[capital, "seal"]
comparison
