"""``law``: one of ours from what a user has."""

from symrisk.errors import ParameterError, shown
from symrisk.laws.base import ClaimLaw


def claim_law(value: object, name: str) -> ClaimLaw:
    if not isinstance(value, ClaimLaw):
        hint = "; sr.parse reads a law from text" if isinstance(value, str) else ""
        raise ParameterError(
            f"{name} must be a law of claim sizes such as Exponential(rate=1), "
            f"got {shown(value)}{hint}"
        )
    return value
