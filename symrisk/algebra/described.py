"""The base of immutable objects that their constructor's arguments describe completely."""

import inspect
import re
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import sympy
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from symrisk.algebra.calls import explained
from symrisk.algebra.symbols import Substitution, by_name, resolve
from symrisk.precision.accuracy import Accuracy, worst
from symrisk.precision.rounding import rational_text
from symrisk.precision.sympy_internals import stated_assumptions

RESERVED_NAMES = frozenset(
    "pi E I EulerGamma GoldenRatio nan NaN inf Inf infinity oo zoo True False None".split()
)


class _SourcePrinter(StrPrinter):
    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        name = symbol.name
        # Longer capitalised names are left to constructors, present and future.
        plain = re.fullmatch(r"[a-z]\w*|[A-Z][0-9_]*", name, re.ASCII)
        if plain and name not in RESERVED_NAMES and symbol == sympy.Symbol(name):
            return str(name)
        stated = stated_assumptions(symbol).items()
        assumptions = (f"{k}={v}" for k, v in stated if not (k == "commutative" and v))
        return f"Symbol({', '.join([repr(name), *assumptions])})"

    _print_Dummy = _print_Symbol

    def _print_Mul(self, product: sympy.Mul) -> str:
        """One flat chain: SymPy would read ``2*(a + b)`` in a denominator back multiplied out."""
        coefficient, factors = product.as_coeff_mul()
        above = [str(coefficient.p)] * (coefficient.p != 1)
        below = [str(coefficient.q)] * (coefficient.q != 1)
        for factor in sorted(factors, key=sympy.default_sort_key):
            if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                below.append(self.parenthesize(factor.base**-factor.exp, PRECEDENCE["Mul"]))
            else:
                above.append(self.parenthesize(factor, PRECEDENCE["Mul"]))
        if above[:1] == ["-1"] and len(above) > 1 and not above[1].startswith("("):
            above[:2] = [f"-{above[1]}"]
        return "/".join(["*".join(above) or "1", *below])


def source_text(value: object, as_key: bool = False) -> str:
    if as_key and isinstance(value, Described):
        return value._key
    if isinstance(value, tuple):
        return f"[{', '.join(source_text(item, as_key) for item in value)}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{source_text(k)}: {source_text(v)}' for k, v in value.items())}}}"
    if isinstance(value, sympy.Rational):
        # Quoted, so that the text is exact as Python too.
        return rational_text(value) if value.q == 1 else f"'{rational_text(value)}'"
    if isinstance(value, sympy.Expr):
        return str(_SourcePrinter().doprint(value))
    return repr(value)


def operand_text(number: sympy.Expr) -> str:
    """As source text beside an operator."""
    return source_text(number) if number.is_Atom else f"({source_text(number)})"


def _symbols_in(value: object) -> set[sympy.Symbol]:
    if isinstance(value, dict):
        value = tuple(value.items())
    if isinstance(value, tuple):
        return set().union(*(_symbols_in(v) for v in value if not isinstance(v, sympy.Rational)))
    if isinstance(value, Described):
        return set(value.parameters)
    return set(value.free_symbols) if isinstance(value, sympy.Expr) else set()


def _holds_estimates(value: object) -> bool:
    if isinstance(value, tuple):
        return any(_holds_estimates(v) for v in value if not isinstance(v, sympy.Rational))
    if isinstance(value, Described):
        return value.rests_on_estimates
    parts = sympy.preorder_traversal(value) if isinstance(value, sympy.Expr) else ()
    return not all(getattr(part, "is_always_proved", True) for part in parts)


def _accuracy_of(value: object) -> Accuracy | None:
    if isinstance(value, tuple):
        return worst(_accuracy_of(v) for v in value if isinstance(v, tuple | Described))
    return value.accuracy if isinstance(value, Described) else None


def symbols_in(value: object) -> tuple[sympy.Symbol, ...]:
    return by_name(_symbols_in(value))


def _replaced(value: object, values: Substitution) -> object:
    if isinstance(value, dict):
        return {_replaced(k, values): _replaced(v, values) for k, v in value.items()}
    if isinstance(value, tuple):
        return tuple(_replaced(item, values) for item in value)
    if isinstance(value, Described):
        return value.replaced(values)
    return value.xreplace(values) if isinstance(value, sympy.Expr) else value


class Sharing:
    """Other folders use the names in ``_shared``. They are no public API, so ``dir`` omits them."""

    _shared: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        """Constructors and public methods explain a call whose arguments do not fit."""
        for name, member in list(vars(cls).items()):
            is_public = not name.startswith("_") and name not in cls._shared_names()
            if inspect.isfunction(member) and (is_public or name == "__init__"):
                setattr(cls, name, explained(member))

    @classmethod
    def _shared_names(cls) -> set[str]:
        return {name for owner in cls.__mro__ for name in vars(owner).get("_shared", "").split()}

    def __dir__(self) -> set[str]:
        return set(super().__dir__()) - self._shared_names()


class Described(Sharing):
    """Gives equality, hashing, pickling, ``repr`` and ``subs`` from the fields in ``_fields``."""

    _fields: ClassVar[tuple[str, ...]]
    _positional: ClassVar[int] = 0
    _shared = "replaced having rests_on_estimates accuracy"

    def _set(self, **fields: object) -> None:
        self.__dict__.update(fields)

    def _arguments(self) -> dict[str, object]:
        """Arguments with which the constructor gives an equal object."""
        return {name: getattr(self, name) for name in self._fields}

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The symbols that still need values, sorted by name."""
        return symbols_in(tuple(self._arguments().values()))

    @cached_property
    def rests_on_estimates(self) -> bool:
        """Whether a parameter is itself a numerical result. Caches of roots would forget that."""
        return _holds_estimates(self._identity())

    @cached_property
    def accuracy(self) -> Accuracy | None:
        """The limit on its results' digits, if it holds a law that is known from a table."""
        return _accuracy_of(self._identity()) if self.rests_on_estimates else None

    def subs(self, values: Any) -> Self:
        """A copy with symbols replaced, checked like a new one. Keys are symbols or names.

        >>> sr.Exponential(rate=sympy.Symbol("beta")).subs({"beta": 0.5})
        Exponential(rate='1/2')
        """
        return self.replaced(resolve(values, self.parameters))

    def replaced(self, values: Substitution) -> Self:
        return type(self)(**{k: _replaced(v, values) for k, v in self._arguments().items()})

    def having(self, **changes: object) -> Self:
        """A copy with other arguments."""
        return type(self)(**self._arguments() | changes)

    def _identity(self) -> tuple[object, ...]:
        values = self._arguments().items()
        return type(self), *((k, tuple(v.items()) if isinstance(v, dict) else v) for k, v in values)

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Described) and self._identity() == other._identity()
        )

    @cached_property
    def _hash(self) -> int:
        """Kept, since these objects are keys of caches and may hold millions of numbers."""
        return hash(self._identity())

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[object, ...]:
        return partial(type(self), **self._arguments()), ()

    def __repr__(self) -> str:
        parts = [
            source_text(value) if position < self._positional else f"{name}={source_text(value)}"
            for position, (name, value) in enumerate(self._arguments().items())
        ]
        return f"{type(self).__name__}({', '.join(parts)})"

    @cached_property
    def _key(self) -> str:
        """Like ``repr``, to sort and compare by; data stands in it as a digest."""
        parts = (f"{name}={source_text(value, True)}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({', '.join(parts)})"

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; build a new one, or use subs")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)
