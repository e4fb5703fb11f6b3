"""Empty every cache that outlives a model."""

import sys

from sympy.core.cache import clear_cache


def forget_everything():
    """Memoised functions, and SymPy's."""
    for name, module in list(sys.modules.items()):
        if name.startswith("symrisk"):
            for member in vars(module).values():
                if hasattr(member, "cache_clear"):
                    member.cache_clear()
    clear_cache()  # SymPy's holds our nodes, and with them their functions
