"""Python's lock, Ctrl-C and forks. Each script runs in a process of its own, and would not end in time if it failed."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import implicitize
import numpy as np
import pytest

PRELUDE = """
import _thread, multiprocessing, threading, numpy as np, implicitize
part = implicitize.load("data/teapot.bpt")
"""


def run(project, script):
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + script], cwd=project, capture_output=True, text=True, timeout=60, check=True
    )
    assert "panicked" not in done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "long_work",
    [
        "part.distance(np.broadcast_to([0.0, 0, 1], (5 * 10**8, 3)))",
        "part.grid(900, signed=False)",
        "part.render(size=(1000, 1000), samples=4096)",
        "implicitize.fit(np.random.default_rng(0).random((5000, 4, 4, 3)), tolerance=1e-8)",
    ],
)
def test_another_thread_runs_and_interrupts(project, long_work):
    # A background job starts with SIGINT ignored, and Python then sets no handler.
    script = f"""
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(1, _thread.interrupt_main).start()
try:
    {long_work}
except KeyboardInterrupt:
    print(part.cast([0, 0, 4], [0, 0, -1]).t.round(2))
"""
    assert run(project, script) == "0.85\n"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
def test_a_forked_child_has_threads_of_its_own(project):
    script = """
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(np.round(pool.map(part.distance, [[0, 0, 4], [0, 0, 5]]), 1))
"""
    assert run(project, script) == "[0.8 1.8]\n"


def test_threads_share_a_part(bracket):
    points = np.random.default_rng(0).uniform(*bracket.bounds, (8, 200, 3))
    fresh = implicitize.load(bracket.to_bytes())
    with ThreadPoolExecutor(4) as pool:
        shared = list(pool.map(fresh.signed_distance, points))
    implicitize.set_threads(1)
    try:
        np.testing.assert_array_equal(shared, bracket.signed_distance(points))
    finally:
        implicitize.set_threads(0)
