"""Ctrl-C at any point leaves every cache, and the working precision, fit for the next question.

Each route is interrupted at seeded points, half of them right after a statement that changes an
object or a table. SYMRISK_DRAWS multiplies their number. Add a row to ``ROUTES`` for a new route.
"""

import ast
import contextlib
import gc
import inspect
import os
import random
import sys
import threading
from collections import Counter
from functools import cache
from pathlib import Path

import flint
import pytest

import symrisk as sr
from symrisk.precision import context
from tests.cold_start import forget_everything

DRAWS = int(os.environ.get("SYMRISK_DRAWS", "1"))
PACKAGE = str(Path(sr.__file__).parent)
DATA = sr.Empirical(sr.LogNormal(mu=0, sigma=1).sample(80, seed=1))
CHANGING_METHODS = {"append", "extend", "clear", "pop", "update", "insert", "setdefault"}


def model(claims=None, premium=1.5, **more):
    return sr.CramerLundberg(claims or sr.Erlang(shape=3, rate=3), premium=premium, **more)


def exponential(**more):
    return model(sr.Exponential(rate=1), **more)


def gamma():
    return model(sr.Gamma(shape=1.5, rate=1.5))


def atoms():
    return model(sr.Discrete({1: 0.5, 1.5: 0.5}), 2)


def level(surplus):
    return sr.HorizontalBarrier(surplus, discount=0.1).optimal_level()


def total(sizes):
    return sr.Compound(sr.Poisson(mean=3), sr.Discrete(sizes))


def at(*point, **named):
    return lambda result: result(*point, **named)


# How to build the object, and the question that is put to it.
ROUTES = {
    "closed form": (lambda: model().ruin_probability(), at(2, digits=60)),
    "doubles": (lambda: model().ruin_probability(), lambda psi: psi.lambdify()([1, 2]).tolist()),
    "Gerber-Shiu": (lambda: model().gerber_shiu(discount=0.1), at(2)),
    "interest": (
        lambda: sr.HorizontalBarrier(model(interest=0.5), discount=1).dividends(),
        at(1, 2),
    ),
    "renewal arrivals": (
        lambda: sr.SparreAndersen(
            sr.Erlang(shape=2, rate=2), waits=sr.Erlang(shape=2, rate=2), premium=2
        ).ruin_probability(),
        at(1),
    ),
    "inversion": (lambda: gamma().ruin_probability(), at(2, digits=8)),
    "finite sum": (lambda: atoms().ruin_probability(), at(3)),
    "grid bounds": (lambda: gamma().ruin_probability(), lambda psi: psi.enclose(1, digits=2)),
    "finite horizon": (lambda: exponential().finite_time_ruin_probability(), at(1, 1, digits=5)),
    "horizon by roots": (lambda: model().finite_time_ruin_probability(), at(1, 1, digits=3)),
    "horizon on lattices": (lambda: gamma().finite_time_ruin_probability(), at(1, 1, digits=4)),
    "ruin for data": (lambda: model(DATA, 3).ruin_probability(), at(9, digits=5)),
    "kink by kink": (
        lambda: model(sr.Pareto(shape=3, scale=1), 2).ruin_probability(),
        at(1.5, digits=5),
    ),
    "true total": (
        lambda: sr.Compound(sr.Poisson(mean=2), sr.Exponential(rate=1), limit=3).distribution(
            digits=4
        ),
        lambda law: law.quantile(0.9),
    ),
    "total of data": (
        lambda: sr.Compound(sr.Poisson(mean=30), DATA).distribution(digits=4),
        lambda law: law.sf(60),
    ),
    "long tail": (
        lambda: sr.Compound(sr.Poisson(mean=2), sr.Lomax(shape=2, scale=1)).distribution(step=1),
        lambda law: [f"{law.stop_loss(retention):.10e}" for retention in (5, 300)],
    ),
    "adjustment coefficient": (lambda: gamma().adjustment_coefficient(), at(digits=8)),
    "required capital": (lambda: atoms().required_capital(0.1), at(digits=3)),
    "Seal": (lambda: exponential().approximation("seal"), at(0.1, digits=5)),
    "proved level": (lambda: level(model(volatility=1)), at()),
    "scanned level": (lambda: level(atoms()), at(digits=8)),
    "bands": (
        lambda: model(sr.Erlang(shape=2, rate=1), 21.4, intensity=10),
        lambda surplus: sr.optimal_strategy(surplus, discount=0.1).value(5, digits=5),
    ),
    "linear barrier": (
        lambda: sr.LinearBarrier(exponential(), slope=0.3, discount=0.1).dividends(),
        lambda value: [value(1, 2, digits=digits) for digits in (5, 15)],
    ),
    "total in doubles": (
        lambda: total({1: 0.9, 40: 0.05, 500: 0.05}).distribution(upto=10),
        lambda law: [f"{law.stop_loss(retention):.10e}" for retention in (5, 60, 600)],
    ),
    "portfolio": (
        lambda: sr.Portfolio([(1, 0.01, 30), (3, 0.02, 20)]).distribution(),
        lambda law: f"{law.tvar(0.999):.10e}",
    ),
    "total in balls": (
        lambda: total({1: 0.5, 3: 0.5}).distribution(digits=30),
        lambda law: [law.cdf(4), law.stop_loss(90)],
    ),
    "simulation": (
        gamma,
        lambda m: sr.simulate(m, x=1, horizon=2, paths=200, seed=1).ruin_probability.value,
    ),
}


@cache
def changing_lines(path):
    """The first lines of the statements that change an object, other than in its constructor."""

    def changes(node):
        if isinstance(node, ast.Attribute | ast.Subscript):
            return not isinstance(node.ctx, ast.Load)
        is_method = isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute)
        return (
            is_method and node.func.attr in CHANGING_METHODS and "self." in ast.unparse(node.func)
        )

    functions = ast.walk(ast.parse(Path(path).read_text(encoding="utf-8")))
    return {
        statement.lineno
        for function in functions
        if isinstance(function, ast.FunctionDef) and function.name != "__init__"
        for statement in ast.walk(function)
        if isinstance(statement, ast.Assign | ast.AugAssign | ast.Delete | ast.Expr)
        and any(map(changes, ast.walk(statement)))
    }


@contextlib.contextmanager
def interrupted_at(target):
    """Counts the steps from line to line in the package, and raises at the one given.

    A step is its file and its two lines; the target is a step, and which time it is taken.
    """
    seen = Counter()

    def enter(frame, event, argument):
        path, last = frame.f_code.co_filename, frame.f_lineno
        # Python takes no signal between the plain statements of the precision's own blocks.
        if not path.startswith(PACKAGE) or path == context.__file__:
            return None

        is_generator = frame.f_code.co_flags & inspect.CO_GENERATOR

        def advance(frame, event, argument):
            nonlocal last
            if event == "line" or (event == "return" and not is_generator):
                step, last = (path, last, frame.f_lineno), frame.f_lineno
                seen[step] += 1
                if (step, seen[step]) == target:
                    raise KeyboardInterrupt
            return advance

        return advance

    before = sys.gettrace()
    sys.settrace(enter)
    try:
        yield seen
    finally:
        sys.settrace(before)


def assert_precision_is_free(bits):
    taken = []

    def take():
        taken.append(context._TURN.acquire(timeout=0) and not context._TURN.release())

    thread = threading.Thread(target=take)
    thread.start()
    thread.join()
    assert (flint.ctx.prec, taken, context._FRAME.get()[0]) == (bits, [True], None)


def targets(seen, draw, count):
    """Every step is as likely as any other, however seldom it is taken."""
    steps = sorted(seen)
    after_change = [step for step in steps if step[1] in changing_lines(step[0])]
    chosen = [
        step for pool in (after_change, steps) for step in draw.sample(pool, min(count, len(pool)))
    ]
    return [(step, draw.randint(1, seen[step])) for step in chosen]


def survives(route, choose):
    build, ask = ROUTES[route]
    forget_everything()
    subject, bits = build(), flint.ctx.prec
    with interrupted_at(None) as seen:
        expected = ask(subject)
    raised = 0
    for target in choose(seen):
        forget_everything()
        subject = build()
        try:
            with interrupted_at(target):
                ask(subject)
        except KeyboardInterrupt:
            raised += 1
            assert_precision_is_free(bits)
        assert (ask(build()), ask(subject)) == (expected, expected), target
    assert raised


@pytest.mark.parametrize("route", ROUTES)
def test_a_route_answers_rightly_after_an_interrupt(route):
    survives(route, lambda seen: targets(seen, random.Random(route), DRAWS))


@pytest.mark.parametrize(
    ("route", "file"),
    [
        ("linear barrier", "series.py"),
        ("linear barrier", "exponential_sums.py"),
        ("interest", "cooperative.py"),
        ("proved level", "modes.py"),
        ("closed form", "roots.py"),
        ("total in doubles", "tables.py"),
        ("total in balls", "tables.py"),
        ("long tail", "tables.py"),
        ("inversion", "laplace.py"),
        ("finite sum", "of_atoms.py"),
    ],
)
def test_a_growing_table_is_interrupted_after_each_of_its_changes(route, file):
    def choose(seen):
        steps = (step for step in seen if Path(step[0]).name == file)
        return [(step, seen[step]) for step in steps if step[1] in changing_lines(step[0])]

    survives(route, choose)


@pytest.mark.parametrize("method", ["__enter__", "__exit__"])
def test_an_interrupt_on_the_edge_of_a_block_leaves_the_precision_free(method):
    """Python takes a signal when it enters a function, or returns from one written in C. The
    traceback is still held then, as a notebook holds it."""
    psi, bits = model().ruin_probability(), flint.ctx.prec

    def interrupt(frame, event, argument):
        is_block = frame.f_code.co_filename in (contextlib.__file__, context.__file__)
        is_edge = event == ("call" if method == "__exit__" else "c_return")
        if is_block and is_edge and frame.f_code.co_name == method:
            raise KeyboardInterrupt

    held = []
    sys.setprofile(interrupt)
    try:
        psi(1)
    except KeyboardInterrupt as error:  # a method written in C takes none
        held.append(error)
    finally:
        sys.setprofile(None)
    try:
        assert_precision_is_free(bits)
    finally:
        held.clear()
        gc.collect()
