"""Lines of words and formulas, printed for terminals (``text``) and documents (``latex``)."""

from symrisk.results.printing.lines import Approximately, Cases, Line, equation
from symrisk.results.printing.text import length

__all__ = ["Approximately", "Cases", "Line", "equation", "length"]
