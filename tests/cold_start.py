"""Empty every cache that outlives a model."""

import sys

from sympy.core.cache import clear_cache


def forget_everything():
    """Memoised functions, and the kept lines of transforms."""
    for name, module in list(sys.modules.items()):
        if name.startswith("symrisk"):
            for key, member in vars(module).items():
                if hasattr(member, "cache_clear"):
                    member.cache_clear()
                elif key == "_LINES":
                    member.clear()
    clear_cache()  # SymPy's holds our nodes, and with them their functions
