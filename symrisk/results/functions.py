"""A result as a plain function, whose open parameters are keyword arguments."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from symrisk.algebra.symbols import listed
from symrisk.errors import ParameterError, SymriskError
from symrisk.precision.arrays import as_doubles
from symrisk.precision.doubles import RELATIVE_TOLERANCE, ROUNDOFF, Array, Estimate, estimate
from symrisk.precision.exact import Number, exact_argument
from symrisk.results.nodes import Node, explicit

if TYPE_CHECKING:
    from symrisk.results.solution import Solution

_FEW_MODELS = 16


class WithParameters:
    """Each set of values solves the model afresh. For many of them, the general formula in doubles
    serves wherever its error bound is small enough."""

    def __init__(self, result: Solution, modules: str, digits: int | None) -> None:
        self._result, self._is_vectorised, self._symbols = (
            result,
            modules == "numpy",
            result.open_symbols,
        )
        self.rtol = 2 * RELATIVE_TOLERANCE

        @lru_cache(maxsize=256)
        def solved(*values: Number) -> Callable[..., Number]:
            return result.subs(dict(zip(self._symbols, values, strict=True))).lambdify(
                modules, digits=digits
            )

        self._solved = solved

    def __repr__(self) -> str:
        names = [*(v.name for v in self._result.variables), *(f"{s.name}=" for s in self._symbols)]
        return f"<{self._result.title} of ({', '.join(names)})>"

    def __call__(self, *point: Number, **named: Number) -> Number:
        named = {
            name.removesuffix("_") if name == "lambda_" else name: value
            for name, value in named.items()
        }
        if set(named) != {symbol.name for symbol in self._symbols}:
            raise ParameterError(
                f"{self._result.title} needs the keywords {listed(self._symbols)}, with lambda_ "
                f"for "
                f"lambda; got {', '.join(named) or 'none'}"
            )
        if not self._is_vectorised:
            return self._solved(*(exact_argument(named[s.name], s.name) for s in self._symbols))(
                *point
            )
        if len(point) != len(self._result.variables):
            raise ParameterError(
                f"{self._result.title} takes {len(self._result.variables)} arguments, got "
                f"{len(point)}"
            )
        given = zip(
            (*point, *(named[s.name] for s in self._symbols)),
            (*self._result.variables, *self._symbols),
            strict=True,
        )
        arrays = np.broadcast_arrays(*(as_doubles(*pair) for pair in given))
        columns = np.reshape(arrays, (len(arrays), -1))
        return self._values(columns[: len(point)], columns[len(point) :]).reshape(arrays[0].shape)[
            ()
        ]

    def _values(self, points: Array, parameters: Array) -> Array:
        values, is_open = np.full(parameters.shape[1], np.nan), np.isfinite(parameters).all(axis=0)
        models, which = np.unique(parameters, axis=1, return_inverse=True)
        if models.shape[1] > _FEW_MODELS and is_open.all() and not self._result.quantity.is_generic:
            for row in models:  # the extreme models have to exist
                (
                    self._solved(*models[:, row.argmin()].tolist()),
                    self._solved(*models[:, row.argmax()].tolist()),
                )
            values, errors = self._general(points, parameters)
            is_open &= ~(errors <= RELATIVE_TOLERANCE * abs(values)) | ~np.isfinite(values)
        for k in np.unique(which.ravel()[is_open]):
            here, function = is_open & (which.ravel() == k), self._solved(*models[:, k].tolist())
            values[here] = function(*points[:, here])
            self.rtol = max(self.rtol, getattr(function, "rtol", 0))
        return values

    def _general(self, points: Array, parameters: Array) -> tuple[Array, Array]:
        known = {v: Estimate(c, 0.0) for v, c in zip(self._result.variables, points, strict=True)}
        known |= {
            s: Estimate(c, ROUNDOFF * abs(c))
            for s, c in zip(self._symbols, parameters, strict=True)
        }
        expr, found = self._result.view.formula.written_by(explicit), Estimate(np.nan, np.inf)
        if not any(node.function.parameters for node in expr.atoms(Node)):
            with np.errstate(all="ignore"), suppress(SymriskError):
                found = estimate(expr, known)
        value, error = (
            np.array(np.broadcast_to(part, parameters.shape[1]), dtype=float) for part in found
        )
        return value, error
