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
# # Tichy: dividends after ruin, and interest on the surplus
#
# R. F. Tichy, *Bemerkung zu einem versicherungsmathematischen Modell* (1987), solves two problems
# in Gerber's model, where all surplus above $b + at$ is paid out and discounted at the rate
# $\delta$. The equation numbers are the note's. It has no tables or figures, so the numbers here
# are examples.

# %%
import math

import sympy
from scipy.integrate import fixed_quad, quad

import symrisk as sr

lam, c, a, delta, theta = sympy.symbols("lambda c a delta theta", positive=True)

# %% [markdown]
# ## Dividends that go on after ruin
#
# If ruin stops nothing, only the distance $u = b - x$ to the barrier matters. The value is a single
# exponential (6), for every claim law.

# %%
model = sr.CramerLundberg(sr.Exponential(rate=1), intensity=lam, premium=c)
V = sr.LinearBarrier(model, slope=a, discount=delta).dividends_ignoring_ruin()
V.derivation

# %% [markdown]
# For gamma claims of shape $P$ and rate 1, the exponent $\varrho = 1/V(0)$ solves (8):
# $\delta + \lambda = \lambda(1 + \varrho)^{-P} + (c - a)\varrho$. The shape need not be whole.

# %%
curves = {}
for shape in [1, 1.5, 2, 3]:
    model = sr.CramerLundberg(sr.Gamma(shape=shape, rate=1), premium=4)
    value = sr.LinearBarrier(model, slope=1, discount=0.1).dividends_ignoring_ruin()
    rho = 1 / value(0)
    print(f"P = {shape:3}: rho = {rho:.10f}")
    assert math.isclose((1 + rho) ** -shape + 3 * rho, 1.1) and value.check()
    curves[f"P = {shape}"] = value
_ = sr.plot(curves, (0, 30), title="Dividends that ignore ruin")

# %% [markdown]
# ## A horizontal barrier, with interest
#
# Now payments end at ruin, $a = 0$, and the surplus grows at the rate $c + \theta x$. The value,
# which the note calls $W$, is $G(x)/G'(b)$ by (16). For exponential claims, $G$ is made of
# confluent hypergeometric functions.

# %%
model = sr.CramerLundberg(sr.Exponential(rate=1), intensity=lam, premium=c, interest=theta)
general = sr.HorizontalBarrier(model, discount=delta).dividends()
general.derivation

# %% [markdown]
# Take $\lambda = 1$, $c = 1.5$ and $\delta = 0.1$. Interest makes it pay to keep more capital.

# %%
barriers = {}
for rate in [0, 0.02, 0.05, 0.08]:
    model = sr.CramerLundberg(sr.Exponential(rate=1), premium=1.5, interest=rate)
    barriers[rate] = sr.HorizontalBarrier(model, discount=0.1)
    print(f"interest {rate:4}: best barrier {barriers[rate].optimal_level()(digits=6)}")

sr.plot({f"interest {r}": one.dividends() for r, one in barriers.items()}, (0, 15), x=1)

W = barriers[0.05].dividends()
assert W.check() and math.isclose(W.diff("x")(5, 5), 1)  # the boundary condition (10)

# %% [markdown]
# ## The Laplace transform of G
#
# The transform of (11) is a linear equation of the first order, with the solution (14):
#
# $$\tilde G(s) = \int_s^\infty \frac{c}{\theta t}\,e^{I(t) - I(s)}\,dt, \qquad
# I'(s) = \frac{\theta + \delta + \lambda - cs - \lambda\hat f(s)}{\theta s}.$$
#
# **Misprint.** The display after (15) integrates from $s$ to 1 in effect, not to infinity. That
# vanishes at $s = 1$, which the transform of a positive function cannot do. Here are both, beside
# the transform of symrisk's $G(x) = W(x, b)/W(0, b)$.

# %%
premium, interest, discount = 1.5, 0.05, 0.1
dividends = W.lambdify("numpy")


def exponent(s: float) -> float:
    """I(s) for claims of rate 1 that arrive at the rate 1."""
    return ((interest + discount) * math.log(s) + math.log(1 + s) - premium * s) / interest


def transform(s: float, end: float) -> float:
    area, _ = quad(lambda t: math.exp(exponent(t) - exponent(s)) / t, s, end)
    return premium / interest * area


print("  s       printed         (14)    from symrisk")
for s in [0.9, 1, 1.5]:
    direct, _ = fixed_quad(lambda x, s=s: dividends(x, 40) * math.e ** (-s * x), 0, 40, n=60)
    direct /= dividends(0, 40)
    print(f"{s:3} {transform(s, 1):13.6f} {transform(s, math.inf):12.6f} {direct:15.6f}")
    assert math.isclose(transform(s, math.inf), direct, rel_tol=1e-7)

# %% [markdown]
# ## The fixed point
#
# Conditioning on the first claim makes $W$ the fixed point of an operator that contracts by
# $\lambda/(\lambda + \delta)$, so the solution is unique.

# %%
model = sr.CramerLundberg(sr.Exponential(rate=1), intensity=lam, premium=c, interest=theta)
sr.LinearBarrier(model, slope=a, discount=delta).integral_operator()

# %% [markdown]
# **Misprint.** The note's operator moves the surplus along the line $x + (c + \theta x)t$. With
# interest it follows the curve $(x + c/\theta)e^{\theta t} - c/\theta$. Only the operator with the
# curve gives $W$ back:

# %%
x, b = 1, 5


def after_claim(surplus: float) -> float:
    """The mean of W just after a claim."""
    return fixed_quad(lambda y: dividends(surplus - y, b) * math.e**-y, 0, surplus, n=12)[0]


speed, shift = premium + interest * x, premium / interest
operators = {  # the path, the time at which it meets the barrier, and the rate of dividends there
    "printed": (lambda t: x + speed * t, (b - x) / speed, speed),
    "right": (
        lambda t: (x + shift) * math.exp(interest * t) - shift,
        math.log((b + shift) / (x + shift)) / interest,
        premium + interest * b,
    ),
}
decay = 1 + discount
for name, (path, meeting, paid) in operators.items():
    below, _ = quad(lambda t, path=path: math.exp(-decay * t) * after_claim(path(t)), 0, meeting)
    image = below + math.exp(-decay * meeting) * (paid + after_claim(b)) / decay
    print(f"AW(1, 5), {name:7} {image:.8f}")
print(f" W(1, 5)          {W(x, b):.8f}")
assert math.isclose(image, W(x, b), rel_tol=1e-8)

# %% [markdown]
# Iterating the operator, and simulating the surplus, are two more ways to the same number.

# %%
iterated = sr.solve_integral_equation(barriers[0.05], x=x, b=b, sobol=True, seed=1)
simulated = sr.simulate(barriers[0.05], x=x, b=b, paths=20_000, seed=1).dividends
for name, estimate in {"iterated": iterated, "simulated": simulated}.items():
    print(f"{name:9} {estimate.value:.4f} +- {estimate.stderr:.4f}")
    assert abs(estimate.value - W(x, b)) < 5 * estimate.stderr + estimate.bias_bound
