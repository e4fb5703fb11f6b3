"""Run ``isolation_worker`` in a child process, which Ctrl-C can stop."""

import json
import subprocess
import sys
import tempfile
import time

from symrisk.numerics import isolation_worker
from symrisk.numerics.isolation_worker import ANSWER, STARTED
from symrisk.precision.context import working_bits
from symrisk.precision.progress import Progress

_POLL_SECONDS = 0.2
_STARTUP_SECONDS = 20.0


def answer(request: isolation_worker.Request) -> bytes:
    """The line that the worker marks as its answer, whatever else is printed.

    It is empty where no child can be started, as in a frozen program, or none starts to work.
    """
    if getattr(sys, "frozen", False) or not sys.executable:
        return b""
    # -P keeps this folder, with its generic module names, off the child's import path.
    command = [sys.executable, "-P", isolation_worker.__file__]
    # A file, since writing to a pipe would block on a child that does not read.
    with tempfile.TemporaryFile("w+") as question:
        json.dump([working_bits(), request], question)
        question.seek(0)
        with (
            subprocess.Popen(
                command, stdin=question, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            ) as child,
            Progress(f"isolating {len(request) - 1} roots") as progress,
        ):
            try:
                return _awaited(child, progress)
            finally:
                child.kill()


def _awaited(child: subprocess.Popen[bytes], progress: Progress) -> bytes:
    deadline = time.monotonic() + _STARTUP_SECONDS
    while True:
        has_ended = child.poll() is not None
        try:
            output = child.communicate(timeout=_POLL_SECONDS)[0]
            has_ended = True
        except subprocess.TimeoutExpired as waiting:
            output = waiting.output or b""
        line, is_complete, _ = output.partition(ANSWER.encode())[2].partition(b"\n")
        is_stuck = STARTED.encode() not in output and time.monotonic() > deadline
        if is_complete or has_ended or is_stuck:
            return line
        progress.update()
