"""What goes on around a solve: threads, Ctrl-C, progress and warm starts."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from conftest import COMMAND, SAND, SLOPE_TOML, assert_close, pressures, slope

import lrwh_gpu

# The direct method is over in a moment. These tests need a solve that iterates, and lasts long enough to be watched.
ITERATED = {"method": "projected"}
posix = pytest.mark.skipif(os.name != "posix", reason="it needs signals and a pseudo-terminal")


def test_other_threads_run_during_a_solve():
    """A thread can see a checkpoint only while the solve runs, since the results replace it."""
    seen, is_over = [], threading.Event()

    def watch():
        while not is_over.wait(0.001):
            seen.append(Path("run/checkpoint.npz").exists())

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        slope(frequency=60).solve(out="run", checkpoint_every=0, **ITERATED)
    finally:
        is_over.set()
        watcher.join()
    assert any(seen) and not Path("run/checkpoint.npz").exists()


def wait_for(path):
    deadline = time.monotonic() + 120
    while not Path(path).exists():
        assert time.monotonic() < deadline, f"{path} did not appear"
        time.sleep(0.001)


@posix
def test_ctrl_c_stops_a_solve_that_can_then_go_on():
    def interrupt():
        wait_for("run/checkpoint.npz")
        os.kill(os.getpid(), signal.SIGINT)

    case = slope(frequency=100, ranges=[2000, 4000])
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    try:
        with pytest.raises(KeyboardInterrupt) as stop:
            case.solve(out="run", checkpoint_every=0, **ITERATED)
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert stop.value.solution.report["outcome"] == "interrupted" and Path("run/checkpoint.npz").exists()
    resumed = pressures(case, start=stop.value.solution, **ITERATED)
    assert_close(resumed, pressures(case, **ITERATED), rtol=0.01)


@posix
def test_ctrl_c_makes_the_command_save_and_end_with_status_3():
    Path("slope.toml").write_text(SLOPE_TOML)
    flags = ["--frequency=100", "--ranges=4000", "--out=run", "--checkpoint-every=0", "--quiet", "--method=projected"]
    arguments = [COMMAND, "solve", "slope.toml", *flags]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, encoding="utf-8") as command:
        try:
            wait_for("run/checkpoint.npz")
        finally:
            command.send_signal(signal.SIGINT)
        assert "Traceback" not in command.communicate()[1] and command.returncode == 3


def on_a_terminal(script):
    import fcntl
    import struct
    import termios

    ours, theirs = os.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))
    subprocess.run([sys.executable, "-c", script], stderr=theirs, check=True)
    os.write(theirs, b"end")
    shown = b""
    while not shown.endswith(b"end"):
        shown += os.read(ours, 1 << 16)
    os.close(ours), os.close(theirs)
    return shown.decode().removesuffix("end")


@posix
def test_a_terminal_gets_a_bar_and_a_pipe_gets_nothing():
    Path("slope.toml").write_text(SLOPE_TOML)
    script = "import lrwh_gpu; lrwh_gpu.load('slope.toml').solve(method='projected', quiet={})"
    assert "iteration 1, residual" in on_a_terminal(script.format(False))
    assert on_a_terminal(script.format(True)) == ""
    assert subprocess.check_output([sys.executable, "-c", script.format(False)], stderr=subprocess.STDOUT) == b""


def test_a_solve_that_ends_early_warns_and_is_continued():
    with pytest.warns(lrwh_gpu.ConvergenceWarning, match="not converged"):
        early = slope().solve(max_iterations=5, **ITERATED)
    assert not early.converged and not early.receivers.attrs["converged"]
    later = slope().solve(start=early, **ITERATED)
    assert later.converged and np.array_equal(later.history["residual"][:5], early.history["residual"])
    assert_close(later.receivers["pressure"], pressures(slope(), **ITERATED), rtol=0.01)


def test_a_nearby_solution_saves_iterations():
    case = lrwh_gpu.box(
        frequency=4, size=[3, 1], blocks=[3, 1], points=49, speed=1, source=[0.5, 0.5], receivers=[[2, 0.3]]
    )
    cold, warm = (
        case.solve(frequency=4.001, tolerance=1e-5, start=start) for start in (None, case.solve(tolerance=1e-5))
    )
    assert warm.report["time_steps"] < cold.report["time_steps"]
    assert_close(warm.receivers["pressure"], cold.receivers["pressure"], rtol=1e-3)


def test_a_solution_on_another_grid_is_passed_over_with_a_warning():
    solution = slope().solve(**ITERATED)
    with pytest.warns(lrwh_gpu.CaseWarning, match="another grid"):
        started = pressures(slope(), frequency=30, start=solution, **ITERATED)
    assert np.array_equal(started, pressures(slope(frequency=30), **ITERATED))


def test_source_depths_that_share_a_factorisation_match_those_solved_alone():
    depths = [20, 100, 170]
    together = slope(source=depths).solve().by_source
    for depth, solution in zip(depths, together, strict=True):
        assert solution.report["method"] == "direct"
        assert_close(solution.receivers["pressure"], pressures(slope(source=depth)), rtol=0.01)


def test_a_layer_that_tapers_changes_the_loss_only_if_it_is_unlike_the_bottom():
    def tapered(material):
        return pressures(slope(layers=[material | {"thickness": [[0, 40], [800, 0]]}]))

    bare = pressures(slope())
    assert_close(tapered(SAND), bare, rtol=0.01)
    assert not np.allclose(tapered(SAND | {"speed": 1520}), bare, rtol=0.1)


@pytest.mark.parametrize(
    ("flags", "error", "cause"),
    [
        ({"tolerance": 2}, ValueError, '`tolerance` cannot be "2": it is a relative error'),
        ({"method": "fast"}, ValueError, "one of auto, projected, step, dense"),
        ({"max_iterations": 2.5}, ValueError, "`max_iterations`.*whole number"),
        ({"max_memory": "1M"}, ValueError, "max_memory"),
        ({"frequency": np.nan}, ValueError, "finite"),
        ({"ranges": [np.nan]}, ValueError, "finite"),
        ({"source": [1, 2, 3]}, ValueError, "no source position"),
        ({"bearing": 90}, ValueError, "site"),
        ({"resume": True}, ValueError, "need a folder"),
        ({"tolerence": 0.1}, TypeError, "did you mean `tolerance`"),
        ({"start": "solution.npz"}, TypeError, "must be a Solution"),
        ({"out": Path(__file__) / "inside"}, OSError, "cannot be written"),
    ],
)
def test_a_bad_keyword_is_refused(flags, error, cause):
    with pytest.raises(error, match=cause):
        slope().solve(**flags)


def test_a_solve_writes_nothing_unless_asked(folder):
    assert slope().solve().converged and not list(folder.iterdir())
