"""Lines of words and formulas, printed for terminals (``text``) and documents (``latex``)."""

from symrisk.algebra.printing.lines import Approximately, Line, equation
from symrisk.algebra.printing.text import length

__all__ = ["Approximately", "Line", "equation", "length"]
