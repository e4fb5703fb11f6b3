"""Best levels by routes that share nothing with symrisk. The intensity is 1.

Each route gives ``w(x, k)``, the k-th derivative of the scale function from the right, or for
k = -1 its integral. Call them inside ``mpmath.workdps``.
"""

from collections import Counter
from fractions import Fraction
from itertools import pairwise

import mpmath
import numpy as np
from mpmath import mpf


def mp(number):
    number = Fraction(number)
    return mpf(number.numerator) / number.denominator


def _times(one, other):
    return list(np.convolve(np.array(one, dtype=object), np.array(other, dtype=object)))


def by_roots(parts, premium, discount, volatility):
    """For a mixture of Erlang laws, given as (weight, shape, rate) with distinct rates."""
    c, delta, diffusion = mp(premium), mp(discount), mp(volatility) ** 2 / 2
    parts = [(mp(weight), shape, mp(rate)) for weight, shape, rate in parts]
    top, bottom = [diffusion, c, -1 - delta][not diffusion :], [mpf(1)]
    for weight, shape, rate in parts:
        factor = [mpmath.binomial(shape, k) / rate ** (shape - k) for k in range(shape + 1)]
        top = np.polyadd(np.array(_times(top, factor)), np.array([weight * a for a in bottom]))
        bottom = _times(bottom, factor)
    roots = mpmath.polyroots(list(top), maxsteps=2000, extraprec=400)
    slopes = [
        2 * diffusion * r + c - sum(p * n / b * (1 + r / b) ** (-n - 1) for p, n, b in parts)
        for r in roots
    ]

    def w(x, k):
        terms = (
            r**k * (mpmath.exp(r * x) - (k < 0)) / d for r, d in zip(roots, slopes, strict=True)
        )
        return mpmath.re(sum(terms))

    return w


def by_sums(masses, premium, discount, end, volatility=0):
    """For a few claim sizes: the n-th term of the expansion in the claims starts at their sum.

    It is the inverse of ``1/local(s)**(n + 1)``, for the local part of kappa, by its residues.
    """
    c, rate, diffusion = mp(premium), 1 + mp(discount), mp(volatility) ** 2 / 2
    gap = mpmath.sqrt(c**2 + 4 * diffusion * rate)

    def residues(n):
        if not diffusion:
            return [(c ** -(n + 1), n, rate / c)]
        return [
            (
                mpmath.binomial(-n - 1, j) * diffusion**j / d ** (n + 1 + j),
                n - j,
                (d - c) / (2 * diffusion),
            )
            for d in (gap, -gap)
            for j in range(n + 1)
        ]

    terms, sums, n = [], {Fraction(0): Fraction(1)}, 0
    while sums:
        for weight, power, root in residues(n):
            terms += [(mp(s), power, root, mp(p) * (-1) ** n * weight) for s, p in sums.items()]
        following = Counter()
        for s, p in sums.items():
            following.update({s + size: p * q for size, q in masses.items() if s + size <= end})
        sums, n = following, n + 1

    def w(x, k):
        total = mpf(0)
        for start, n, a, weight in terms:
            if (t := x - start) >= 0:
                # Leibniz's rule for t**n/n! * exp(a*t), which with k = -1 integrates by parts.
                orders = range(n + 1 if k < 0 else min(n, k) + 1)
                parts = (
                    mpmath.binomial(k, j) * a ** (k - j) * t ** (n - j) / mpmath.factorial(n - j)
                    for j in orders
                )
                total += weight * (sum(parts) * mpmath.exp(a * t) + (k < 0) / (-a) ** (n + 1))
        return total

    return w


def by_steps(data, step, premium, discount, end):
    """For data on a lattice, in doubles: on each cell the delay equation has a power series."""
    c, a, h, order = float(premium), float((1 + discount) / premium), float(step), 12
    lags, counts = np.unique([int(x / step) for x in data], return_counts=True)
    cells = np.zeros((int(end / step) + 2, order))
    start, areas = 1 / c, [0.0]
    for i, cell in enumerate(cells):
        pull = counts[lags <= i] @ cells[i - lags[lags <= i]] / (c * len(data))
        cell[0] = start
        for k in range(1, order):
            cell[k] = (a * cell[k - 1] - pull[k - 1]) / k
        start = cell @ h ** np.arange(order)
        areas.append(areas[-1] + np.polynomial.Polynomial(cell).integ()(h))

    def w(x, k):
        i = int(mpmath.floor(x / mp(step)))
        series, t = np.polynomial.Polynomial(cells[i]), float(x - i * mp(step))
        return mpf(areas[i] + series.integ()(t) if k < 0 else series.deriv(k)(t))

    return w


def gamma_level(shape, rate, premium, discount):
    """Without a penalty, by Talbot's contour. Below the shape 1, W'' has just one zero."""
    alpha, beta, c, delta = map(mp, (shape, rate, premium, discount))

    def transform(s):
        rest = 1 + delta - (1 + s / beta) ** -alpha
        return s * rest / (c * (c * s - rest))  # of W'', up to a constant

    def bend(log_level):
        return mpmath.invertlaplace(transform, mpmath.exp(log_level), method="talbot")

    low, high = mpf(-1), mpf(1)
    while bend(low) > 0:
        low, high = 2 * low, low
    while bend(high) < 0:
        low, high = high, high + 1
    return mpmath.exp(mpmath.findroot(bend, (low, high), solver="anderson", tol=1e-36))


def best_level(w, end, discount, penalty=0, drift=0, kinks=(), points=60, layer=0):
    """The highest of 0, the kinks and all sign changes that a fine scan finds.

    The scan closes in on 0, and by ``layer`` steps on the right of each kink.
    """

    def top(x, k):
        if penalty == "deficit":
            return mp(drift) * w(x, k) - mp(discount) * w(x, k - 1)
        return (k == 0) + (mp(penalty * discount) * w(x, k) if penalty else 0)

    def slope(x):
        return top(x, 1) * w(x, 1) - top(x, 0) * w(x, 2)

    hair = mpf(10) ** -30
    kinks = [mp(kink) for kink in kinks if kink < end]
    levels = [mp(end) * (k + mpf(1) / 3) / points for k in range(points)]
    levels += [levels[0] / 8**k for k in range(1, 28)]
    levels += [kink + mpf(8) ** -k for kink in kinks for k in range(1, layer)]
    levels = sorted([*levels, *(kink + side * hair for kink in kinks for side in (-1, 1))])
    found = [mpf(0), *(kink + hair for kink in kinks)]
    for (low, rises), (high, still) in pairwise((x, slope(x) > 0) for x in levels):
        if rises and not still and high - low > 4 * hair:
            for _ in range(56):
                middle = (low + high) / 2
                low, high = (middle, high) if slope(middle) > 0 else (low, middle)
            found.append(low)
    return max(found, key=lambda x: top(x, 0) / w(x, 1))
