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
# # From your own losses to ruin probability, capital and retention
#
# You need a file with one loss a row, the number of years that it covers, and the loading of your
# premium. The model takes losses to be independent, to arrive at a steady rate, and to be in
# today's money.

# %%
import math
import tempfile
from pathlib import Path

import numpy as np

import symrisk as sr

# %% [markdown]
# ## The input
#
# Set `path` to a CSV, TSV or .xlsx file, and the other values to match. Without a path, the
# worksheet makes up 200 **synthetic** losses, in thousands.

# %%
path = None
column = "loss"
years, number_of_losses = 5, 200
loading = 0.2
reinsurer_loading = 0.3
target = 0.01  # the ruin probability that you accept

folder = tempfile.TemporaryDirectory()
if path is None:
    path = Path(folder.name, "losses.csv")
    sample = np.random.default_rng(1).lognormal(mean=2, sigma=1, size=number_of_losses)
    path.write_text("claim,loss\n" + "".join(f"{i},{x:.1f}\n" for i, x in enumerate(sample, 1)))

claims = sr.read_claims(path, column=column)
mean, variance = float(claims.mean), float(claims.variance)
print(f"mean {mean:.2f}, standard deviation {math.sqrt(variance):.2f}")

# %% [markdown]
# ## The ruin probability
#
# Each observed loss is taken as equally likely. Such a law has no formula for $\psi$, so each value
# prints the digits that are known, and the table marks any that are only estimated.

# %%
intensity = number_of_losses / years
model = sr.CramerLundberg(claims, intensity=intensity, loading=loading)
psi = model.ruin_probability()

capitals = [round(k * mean, 1) for k in (0, 5, 10, 20, 40)]
assert math.isclose(psi(0), 1 / (1 + loading))
psi.table(capitals)

# %% [markdown]
# ## The required capital
#
# This is the least capital whose ruin probability meets the target. Lundberg's bound
# $\psi(u) \le e^{-Ru}$ gives a quick figure on the safe side.

# %%
safe = -math.log(target) / float(model.adjustment_coefficient())
required = float(model.required_capital(target))
print(f"required capital {required:.1f}; by Lundberg's bound {safe:.1f}")
assert required < safe and math.isclose(psi(required), target, rel_tol=1e-5)

# %% [markdown]
# A simulation checks it by another route.

# %%
simulated = sr.simulate(model, x=required, paths=20_000, seed=1).ruin_probability
assert abs(simulated.value - target) < 5 * simulated.stderr
simulated

# %% [markdown]
# ## How much the tail matters
#
# The figures above are those of the model, which knows no loss above the largest so far.
# A fitted law carries the tail on. The table ranks the families; a lower AIC is better. Give
# `truncation=` if small losses go unreported, and `censoring=` if large ones are cut off.

# %%
ranking = sr.fit(claims, digits=4)
ranking

# %% [markdown]
# The tails of the best five, beside that of the data:

# %%
_ = sr.plot(ranking)

# %% [markdown]
# The best law's quantiles against the data's. Points on the diagonal are a good fit.

# %%
_ = sr.plot(ranking.best.qq())

# %% [markdown]
# Take the best family that has a finite mean. A phase-type law follows the data themselves, and
# gives $\psi$ a formula.

# %%
chosen = next(fit for fit in ranking if fit.converged and fit.law.mean.is_finite)
fitted = {chosen.name: chosen.law, "phase-type": sr.fit(claims, sr.PhaseType, phases=12).law}

curves = {"data": psi}
for name, law in fitted.items():
    one = sr.CramerLundberg(law, intensity=intensity, loading=loading)
    print(f"{name:12} required capital {float(one.required_capital(target)):.1f}")
    curves[name] = one.ruin_probability()
ax = sr.plot(curves, (0, 1.5 * required), log=True)
ax.axhline(target, color="grey", linestyle=":", label="target")
ax.set_ylim(bottom=target / 100)
_ = ax.legend()

# %% [markdown]
# ## How much to reinsure
#
# Under an excess-of-loss treaty you keep each loss up to a retention. The one with the largest
# adjustment coefficient makes ruin least likely from a large capital. It costs expected profit.

# %%
gross = sr.CramerLundberg(chosen.law, intensity=intensity, loading=loading)
best = sr.optimal_retention(gross, "excess", loading=reinsurer_loading)
assert best.check()
best

# %% [markdown]
# What the treaty does to the profit and to the capital:

# %%
if best.reinsures == "some":
    for name, one in {"gross": gross, "net": best.net_model(digits=3)}.items():
        profit = float(one.premium - one.expected_claims)
        needed = one.required_capital(target)(digits=4)
        print(f"{name:5} profit a year {profit:.1f}, required capital {needed}")

# %% [markdown]
# ## One year's total
#
# Solvency rules look at one year, not at all time. The value at risk of the year's losses, less the
# premium, is the capital that covers the year at that level.

# %%
total = sr.Compound(sr.Poisson(mean=intensity), claims).distribution()
premium = float(model.premium)
value_at_risk = total.quantile(0.995)
print(f"premium {premium:.1f}, expected losses {total.mean:.1f}")
print(f"at 99.5 %: VaR {value_at_risk:.1f}, TVaR {total.tvar(0.995):.1f}")
print(f"capital for the year {value_at_risk - premium:.1f}")
_ = sr.plot(total.sf, title="The chance that a year's losses exceed x")

# %% [markdown]
# That looks at the end of the year only. The surplus can also dip below 0 on the way, so the chance
# of ruin within the year is larger than 0.5 % with that capital.

# %%
capital = round(value_at_risk - premium, 1)
within_a_year = model.finite_time_ruin_probability()(capital, 1)
assert 0.005 < within_a_year < psi(capital)
print(f"ruin within the year {float(within_a_year):.3%}, and at any time {float(psi(capital)):.3%}")

# %% [markdown]
# ## A report
#
# `to_latex_document` writes the model, the derivation and the values. Give it a path of your own to
# keep the file.

# %%
report = Path(folder.name, "ruin.tex")
sr.to_latex_document(psi, at=capitals, title="Ruin probability", path=report)
print(f"{report.name}: {len(report.read_text().splitlines())} lines")
folder.cleanup()
