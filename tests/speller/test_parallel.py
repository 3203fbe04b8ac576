"""Work in other processes ends in at most one line, and leaves no worker behind even after a kill."""

import os
import signal
import subprocess
import sys
import time
from functools import partial

import pytest

from speller.parallel import in_parallel

# The pauses force a rare order: the pool's feeder thread ends last, and the exit comes after it has
# removed a semaphore but before it has reported that.
PROGRAM = """
import os, signal, sys, threading, time
from functools import partial
import joblib.externals.loky.backend.synchronize as synchronize
from joblib.externals.loky.backend.queues import Queue
from speller.parallel import in_parallel

def slowed(function, seconds):
    def call(*arguments):
        function(*arguments)
        time.sleep(seconds if threading.current_thread().name == "QueueFeederThread" else 0)
    return call

Queue._feed, synchronize.sem_unlink = slowed(Queue._feed, 0.05), slowed(synchronize.sem_unlink, 0.2)
signal.signal(signal.SIGINT, signal.default_int_handler)
slow = partial(time.sleep, 300)
try:
    in_parallel([{calls}], 2, lambda: {on_done})
except BaseException as error:
    print(f"{{type(error).__name__}}: {{error}}", file=sys.stderr)
time.sleep(0.1)
"""


def ending_of(calls, on_done="None"):
    """The status and the error output, which workers hold open for as long as they live."""
    command = [sys.executable, "-c", PROGRAM.format(calls=calls, on_done=on_done)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            _, said = process.communicate(timeout=90)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    return process.returncode, said


@pytest.mark.parametrize("jobs", [1, 2, None])
def test_results_keep_the_order_of_the_calls(jobs):
    def late(number):
        time.sleep(0.3 if number == 0 else 0)
        return number

    steps, before = [], signal.getsignal(signal.SIGINT)
    results = in_parallel([partial(late, number) for number in range(6)], jobs, lambda: steps.append(1))
    assert results == list(range(6)) and len(steps) == 6
    assert in_parallel([], jobs) == []
    assert signal.getsignal(signal.SIGINT) == before


@pytest.mark.parametrize(
    ("calls", "on_done", "start"),
    [
        ("slow, partial(int, 'x')", "None", "ValueError: invalid literal"),
        ("slow, partial(int, 'x'), slow, partial(len, bytes(500_000)), slow", "None", "ValueError"),
        ("slow, int, slow, slow", "os.killpg(0, signal.SIGINT)", "KeyboardInterrupt"),
        ("slow, partial(signal.raise_signal, signal.SIGKILL)", "None", "ChildProcessError: A worker"),
    ],
    ids=["error", "error with a full queue", "Ctrl-C", "killed worker"],
)
def test_an_early_end_is_one_line(calls, on_done, start):
    _, said = ending_of(calls, on_done)
    assert said.startswith(start) and said.count("\n") == 1, said


def test_ctrl_c_is_left_to_the_command():
    calls = "partial(signal.raise_signal, signal.SIGINT), int"
    assert ending_of(calls, "print('done', file=sys.stderr)") == (0, "done\ndone\n")


def test_workers_end_when_the_command_is_killed():
    assert ending_of("slow, int, slow", "signal.raise_signal(signal.SIGKILL)")[0] == -signal.SIGKILL
