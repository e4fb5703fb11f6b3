"""Products and recurrences of power series in doubles, with relative accuracy down to underflow."""

from collections.abc import Callable

import numpy as np

from symrisk.numerics.threads import one_thread
from symrisk.precision.doubles import Array
from symrisk.precision.progress import Progress

_BLOCK = 64
_SPARSE = 12  # a vector counts as sparse below one entry in so many
_PRODUCT_CHUNK = 200_000_000
_HEADROOM = 200  # binary digits by which the stored values stay above the true ones
_LARGEST_STORED = 2.0**400


def _window(values: Array) -> tuple[int, Array]:
    used = np.flatnonzero(values)
    return (int(used[0]), values[used[0] : used[-1] + 1]) if used.size else (0, values[:1])


def multiply(first: Array, second: Array, length: int) -> Array:
    """Summed term by term: an FFT would lose the small coefficients."""
    (start, one), (shift, other) = _window(first[:length]), _window(second[:length])
    start += shift
    if start >= length:
        return np.zeros(1)
    one, other = sorted((one[: length - start], other[: length - start]), key=np.count_nonzero)
    product = np.zeros(start + len(one) + len(other) - 1)
    used = np.flatnonzero(one)
    sparse = used.size * _SPARSE < one.size
    chunk = 1 if sparse else max(256, _PRODUCT_CHUNK // len(other))
    with Progress("multiplying series", len(one)) as progress, one_thread(len(other) > 4_096):
        for low in used if sparse else range(0, len(one), chunk):
            part = one[low] * other if sparse else np.convolve(one[low : low + chunk], other)
            product[start + low : start + low + len(part)] += part
            progress.update(int(low))
    return product[:length]


def _past_effect(kernel: Array, reach: int) -> Callable[[Array, int, int], Array]:
    """A function for what a history, still 0 from a position on, adds to the next sums."""
    taps = np.flatnonzero(kernel)
    if taps.size * _SPARSE < reach:
        weights, lags = kernel[taps], np.arange(_BLOCK) - taps[:, None]
        return lambda history, at, size: weights @ history[at + lags[:, :size]]
    reverse = np.zeros(reach)
    reverse[reach - len(kernel) + 1 :] = kernel[:0:-1]

    def effect(history: Array, at: int, size: int) -> Array:
        span = min(reach, at - reach + size)  # the history starts with ``reach`` zeros
        return np.correlate(history[at - span : at + size - 1], reverse[-span:])

    return effect


def _triangle(kernel: Array) -> Array:
    near = np.zeros(_BLOCK)
    near[1 : len(kernel)] = kernel[1:_BLOCK]
    lags = np.subtract.outer(np.arange(_BLOCK), np.arange(_BLOCK))
    return np.asfortranarray(-near[np.maximum(lags, 0)])


def recurrence(start: tuple[float, int], plain: Array, weighted: Array, length: int) -> Array:
    """g with ``x*g[x] = sum((plain[j] + (x - j)*weighted[j]) * g[x - j] for j >= 1)``.

    ``start`` is g[0] as a mantissa and a binary exponent, for it may be far below every double.
    The values are kept scaled, and found a block at a time by forward substitution.
    """
    from scipy.linalg.blas import dtrsv

    plain, weighted = (np.trim_zeros(np.r_[0.0, k[1:length]], "b") for k in (plain, weighted))
    reach = max(len(plain), len(weighted), 1)
    stored, moments = np.zeros((2, reach + length + _BLOCK))
    effects = [
        (history, _past_effect(kernel, reach))
        for history, kernel in ((stored, plain), (moments, weighted))
        if kernel.size
    ]
    near_plain = _triangle(plain if plain.size else np.zeros(1))
    near_weighted = _triangle(weighted) if weighted.size else None
    mantissa, exponent = start
    stored[reach], exponent = mantissa * 2.0**_HEADROOM, exponent - _HEADROOM
    result, positions = np.zeros(length), np.arange(length + _BLOCK, dtype=float)
    result[0] = _scaled(stored[reach : reach + 1], exponent)[0]
    x, size = 1, _BLOCK
    progress = Progress("running the recursion", length)
    with progress, np.errstate(all="ignore"), one_thread():
        while x < length and effects:
            size, at = min(size, length - x), reach + x
            here = positions[x : x + size]
            sums = sum(effect(history, at, size) for history, effect in effects)
            matrix = near_plain[:size, :size]
            if near_weighted is None:
                np.fill_diagonal(matrix, here)
            else:
                # Over x first: a constant added to a large term would always round the same way.
                rows = here[:, None]
                matrix = matrix / rows + near_weighted[:size, :size] * (here / rows)
                np.fill_diagonal(matrix, 1)
                sums = sums / here
            block = dtrsv(matrix, sums, lower=1)
            largest = abs(block).max()
            if not largest < 2.0**900 and size > 1:
                size //= 2
                continue
            stored[at : at + size] = block
            if near_weighted is not None:
                moments[at : at + size] = block * here
            result[x : x + size] = _scaled(block, exponent)
            if largest > _LARGEST_STORED:
                drop = int(np.frexp(largest)[1]) - _HEADROOM
                for history, _ in effects:
                    history[x : at + size] = np.ldexp(history[x : at + size], -drop)
                exponent += drop
            x, size = x + size, min(2 * size, _BLOCK)
            progress.update(x)
    return result


def _scaled(values: Array, exponent: int) -> Array:
    return np.ldexp(values, max(-4000, min(exponent, 4000)))


def running_sums(values: Array) -> Array:
    """In blocks, so that rounding errors do not pile up along a long vector."""
    width = max(1, int(len(values) ** 0.5))
    blocks = np.r_[values, np.zeros(-len(values) % width)].reshape(-1, width).cumsum(axis=1)
    blocks[1:] += blocks[:-1, -1].cumsum()[:, None]
    return blocks.ravel()[: len(values)]


def tail_sums(values: Array) -> Array:
    """The sum from each position to the end, with a final 0."""
    return np.r_[running_sums(values[::-1])[::-1], 0.0]
