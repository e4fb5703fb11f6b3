"""Roots are right whatever the child process does."""

import json
import os

import flint
import pytest

from symrisk.numerics import isolation_child, isolation_worker, roots
from symrisk.precision.context import working_precision

REQUEST = [hex(c) for c in (-6, 11, -6, 1)]  # the roots are 1, 2 and 3


def claims(answer):
    return f"print({isolation_worker.ANSWER + json.dumps(answer)!r}, flush=True); os._exit(0)"


ONE, FOUR = (isolation_worker.pack(flint.acb(k)) for k in (1, 4))
CHATTY = {
    "prints": "print('hello')",
    "prints bytes and no line end": r"os.write(1, b'\xff[1')",
    "hangs at its exit": "import atexit; atexit.register(time.sleep, 60)",
}
BROKEN = {
    "exits": "os._exit(0)",
    "hangs": "time.sleep(60)",
    "eats the question": "os.read(0, 10**6)",
    "answers with a number": claims(3),
    "answers with other lists": claims([["x"], [], [1]]),
    "gives no roots": claims([]),
    "gives a wrong root": claims([ONE, ONE, FOUR]),
}


@pytest.mark.parametrize("behaviour", [*CHATTY, *BROKEN])
def test_a_child_that_misbehaves(behaviour, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(f"import os, time\n{(CHATTY | BROKEN)[behaviour]}")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    if behaviour == "hangs":
        monkeypatch.setattr(isolation_child, "_STARTUP_SECONDS", 0)
    with working_precision(64):
        assert (roots._isolate_in_child(REQUEST) is None) == (behaviour in BROKEN)
        found = roots._isolated(REQUEST, slow=True)
    assert [root.unique_fmpz() for root in found] == [1, 2, 3]
