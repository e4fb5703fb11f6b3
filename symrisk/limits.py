"""Sizes past which input is refused at once. docs/limits.md lists them for users."""

from symrisk.errors import LimitError, shown

ORDER = 300
DIGITS = 100_000
NUMBER_DIGITS = 4_000
POLYNOMIAL_DIGITS = 40_000
POLYNOMIAL_TERMS = 20_000
SYMBOLIC_EXPONENT = 100
DERIVATIVE_ORDER = 1_000
MATRIX_SIZE = 50
ENCLOSURE_EXPONENT = 1_000_000
EXPONENT_DIGITS = 300
TEXT_LENGTH = 2_000_000
TEXT_NESTING = 40
TEXT_TERMS = 300
LATTICE_POINTS = 10_000_000
BALL_LATTICE_POINTS = 2_000_000
EXACT_LATTICE_POINTS = 500_000
DISCRETISED_POINTS = 1_000_000
PORTFOLIO_ROWS = 20_000_000
SERIES_PATCHES = 3_000
BANDS = 100
SERIES_TERMS = 500
LISTED_TERMS = 100_000
PATHS = 10**12
CLAIMS_PER_PATH = 2_000_000
KUMMER_PARAMETER = 5_000
COUNT_TERMS = 100_000
TRUNCATION_ORDER = 1_000


def require_within(size: int, limit: int, what: str) -> None:
    """Refuse a size above its limit."""
    if size > limit:
        raise LimitError(f"{what} is {shown(size)}, above the limit of {limit:,}")
