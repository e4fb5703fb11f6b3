"""Symbolic-first actuarial risk theory: every digit is right, or symrisk says it cannot tell.

The names in ``__all__`` are the public API; the modules behind them are private.
"""

from symrisk._version import __version__
from symrisk.algebra.derivation import Derivation, Step
from symrisk.algebra.matrices import matrix_exponential
from symrisk.algebra.solution import Solution
from symrisk.errors import (
    InputFileError,
    LimitError,
    ParameterError,
    PrecisionError,
    SymriskError,
    UnsupportedError,
)
from symrisk.laws.base import ClaimLaw
from symrisk.laws.gamma import Erlang, Exponential, Gamma
from symrisk.laws.mixtures import ExponentialMixture, Mixture
from symrisk.laws.phase_type import Hypoexponential, PhaseType
from symrisk.precision.rounding import Enclosure
from symrisk.readers.model_text import parse
from symrisk.ruin.model import CramerLundberg

__all__ = [
    "ClaimLaw",
    "CramerLundberg",
    "Derivation",
    "Enclosure",
    "Erlang",
    "Exponential",
    "ExponentialMixture",
    "Gamma",
    "Hypoexponential",
    "InputFileError",
    "LimitError",
    "Mixture",
    "ParameterError",
    "PhaseType",
    "PrecisionError",
    "Solution",
    "Step",
    "SymriskError",
    "UnsupportedError",
    "__version__",
    "matrix_exponential",
    "parse",
]
