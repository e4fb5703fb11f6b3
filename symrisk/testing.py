"""Assertions for other projects' test suites."""

from symrisk.precision.exact import Number
from symrisk.verification.candidate import At
from symrisk.verification.report import Verification
from symrisk.verification.verify import verify

__all__ = ["assert_agrees"]


def assert_agrees(
    candidate: object, reference: object, *, at: At = None, rtol: Number = 1e-12, atol: Number = 0
) -> Verification:
    """Raise an ``AssertionError`` with the report of ``verify``, unless every point passes.

    Args:
        candidate: A function, or its values at the points.
        reference: A ``Solution``, or the ``pmf``, ``pdf``, ``cdf`` or ``sf`` of a distribution.
        at: The points; by default they run from 0 far into the tail.
        rtol: The error that is allowed, relative to the reference.
        atol: The absolute error that is allowed besides.

    Returns:
        The ``Verification``.

    >>> import math
    >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
    >>> sr.testing.assert_agrees(lambda u: math.exp(-u / 2) / 2, psi).status
    'pass'
    """
    __tracebackhide__ = True
    report = verify(candidate, reference, at=at, rtol=rtol, atol=atol)
    if not report.ok:
        raise AssertionError(f"the candidate does not agree with the {report.name}\n{report}")
    return report
