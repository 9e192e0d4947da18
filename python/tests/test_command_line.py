"""Python gives the command line's values, errors and files."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import COMMAND, FIXTURES, ROOT, SLOPE_TOML, assert_close, run, slope, solved_by_command

import lrwh_gpu


def assert_same(receivers, table):
    assert np.array_equal(receivers["pressure"].values.ravel(), table["re"] + 1j * table["im"])
    for name, column in {"range": "range_m", "depth": "depth_m", "tl_db": "tl_db", "error_db": "error_db"}.items():
        values = receivers[name].broadcast_like(receivers["pressure"]).transpose(*receivers["pressure"].dims)
        assert_close(values.values.ravel(), table[column], rtol=1e-14)


def python_blocks(page):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    assert blocks, f"{page} has no Python"
    return blocks


def test_the_readme_goes_from_arrays_to_a_picture_in_ten_lines():
    code = python_blocks("README.md")[0]
    assert len([line for line in code.splitlines() if line.strip()]) <= 10
    names = {}
    exec(code, names)  # noqa: S102
    assert Path("loss.png").read_bytes().startswith(b"\x89PNG")

    Path("case.toml").write_text(f"""frequency = 50
        water.speed = {names["profile"].tolist()}
        seabed.depth = {names["seabed"].tolist()}
        bottom = {{ speed = 1700, density = 1.5, loss = 0.5 }}
        source.depth = 50
        receivers = {{ ranges = {{ first = 100, last = 4000, count = 40 }}, depths = [30, 80] }}""")
    assert_same(names["solution"].receivers, solved_by_command("case.toml"))


def test_the_examples_of_the_manual_run():
    run("example", "pekeris")
    Path("manual.py").write_text("\n".join(python_blocks("docs/python.md")), encoding="utf-8")
    script = "import matplotlib, runpy; matplotlib.use('Agg'); runpy.run_path('manual.py', run_name='__main__')"
    command = [sys.executable, "-X", "utf8", "-c", script]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0 and "Warning" not in done.stderr, done.stderr


def test_keywords_are_the_flags():
    Path("slope.toml").write_text(SLOPE_TOML)
    flags = ["--tolerance=1e-4", "--frequency=20", "--source=60", "--ranges=200:800:4", "--accuracy=0.2", "--refine"]
    table = solved_by_command("slope.toml", *flags, "--precision=f64")
    keywords = {"tolerance": 1e-4, "frequency": np.float64(20), "source": 60, "ranges": np.linspace(200, 800, 4)}
    solution = lrwh_gpu.load("slope.toml").solve(**keywords, accuracy=0.2, refine=True, precision="f64")
    assert_same(solution.receivers, table)
    summary = json.loads(Path("by-command/summary.json").read_text(encoding="utf-8"))
    for key in ("iterations", "unknowns", "estimated_error_db", "refinement", "backend", "max_rank"):
        assert summary[key] is not None and solution.report[key] == summary[key], key


def test_every_flag_of_solve_is_a_keyword():
    flags = {
        flag.replace("-", "_") for flag in re.findall(r"^ +(?:-\w, )?--([\w-]+)", run("solve", "-h"), re.MULTILINE)
    }
    assert flags - {"help"} == set(lrwh_gpu._case.Flags.__annotations__)


@pytest.mark.filterwarnings("ignore::lrwh_gpu.CaseWarning")
@pytest.mark.parametrize(("name", "keywords"), [("ocean/pekeris.env", {"ranges": [300, 600]}), ("fuzz/ram.in", {})])
def test_other_programs_files_load(name, keywords):
    table = solved_by_command(FIXTURES / name, *(["--ranges=300,600"] if keywords else []))
    assert_same(lrwh_gpu.load(FIXTURES / name).solve(**keywords).receivers, table)
    assert_same(lrwh_gpu.load(FIXTURES / name, **keywords).solve().receivers, table)


@pytest.mark.filterwarnings("ignore::lrwh_gpu.CaseWarning")
def test_receivers_on_bearings_keep_them():
    table = solved_by_command(FIXTURES / "fuzz/solid.env", "--accuracy=2", "--frequency=5")
    receivers = lrwh_gpu.load(FIXTURES / "fuzz/solid.env", accuracy=2, frequency=5).solve().receivers
    assert_same(receivers, table)
    assert list(receivers["bearing"]) == list(dict.fromkeys(table["bearing_deg"]))


def test_a_file_without_ranges_asks_for_them_at_the_solve():
    with pytest.raises(ValueError, match="no receiver ranges"):
        lrwh_gpu.load(FIXTURES / "ocean/pekeris.env").solve()


def test_several_sources_make_a_dimension():
    Path("two.toml").write_text(SLOPE_TOML.replace("depth = 100", "depth = [40, 100]"))
    solution = slope(source=[40, 100]).solve()
    assert solution.receivers["pressure"].dims == ("source_depth", "depth", "range")
    assert_same(solution.receivers, solved_by_command("two.toml"))
    deep = solution.sample(range=[300, 400], depth=30).sel(source_depth=100)["pressure"]
    assert_close(deep, solution.by_source[1].receivers["pressure"].sel(range=[300, 400], depth=30))


def test_a_box_has_its_receivers_in_order():
    run("example", "quick-3d")
    table = solved_by_command("quick-3d.toml")
    receivers = lrwh_gpu.load("quick-3d.toml").solve().receivers
    assert np.array_equal(receivers["pressure"], table["re"] + 1j * table["im"])
    assert all(np.array_equal(receivers[name], table[name]) for name in "xyz")


@pytest.mark.parametrize("edit", [("1.5", "1500"), ("density", "densty"), ("[200, 1490]", "[-5, 1490]")])
def test_a_bad_file_gets_the_commands_own_error(folder, edit):
    path = folder / "bad.toml"
    path.write_text(SLOPE_TOML.replace(*edit))
    done = subprocess.run([COMMAND, "check", path], capture_output=True, encoding="utf-8", check=False)
    with pytest.raises(ValueError, match=r"bad\.toml:\d: ") as refusal:
        lrwh_gpu.load(path)
    assert (done.returncode, done.stderr) == (2, f"error: {refusal.value}\n")


def test_check_says_what_the_command_says():
    Path("slope.toml").write_text(SLOPE_TOML)
    forecast = lrwh_gpu.load("slope.toml").check(frequency=30)
    printed = run("check", "slope.toml", "--frequency=30")
    # Each of the two measures its own time.
    ours, theirs = (re.subn(r"expected time.*", "", text.rstrip()) for text in (repr(forecast), printed))
    assert ours == theirs and ours[1] == 1
    assert f" {forecast.unknowns}\n" in printed


def test_results_and_solutions_pass_both_ways(solution):
    Path("slope.toml").write_text(SLOPE_TOML)
    run("solve", "slope.toml", "--out", "by-command")
    lrwh_gpu.load("slope.toml").solve(out="by-python")
    for name in ("receivers.csv", "field.shd", "field.png"):
        assert Path("by-python", name).read_bytes() == Path("by-command", name).read_bytes()
    assert lrwh_gpu.load("slope.toml").solve(out="by-command", resume=True).report["iterations"] > 0

    solution.save("saved.npz")
    run("export", "saved.npz", "--range=100:900:9", "--depth=10:150:8", "--out=slice.npy")
    grid = {"range": np.linspace(100, 900, 9), "depth": np.linspace(10, 150, 8)}
    for source in (solution, lrwh_gpu.load_solution("by-command")):
        assert_close(source.sample(**grid)["pressure"].T, np.load("slice.npy"), rtol=1e-12)


def test_a_solution_of_the_first_release_opens():
    shutil.copy(FIXTURES / "solution-1.npz", ".")
    field = lrwh_gpu.load_solution("solution-1.npz").field["pressure"]
    run("export", "solution-1.npz", "--out=all.npy")
    assert_close(field, np.load("all.npy"), rtol=1e-12, atol=1e-15)


def test_the_command_starts_without_numpy():
    script = "import sys, lrwh_gpu.__main__; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], encoding="utf-8") == "False\n"
    assert run("--version") == f"lrwh-gpu {lrwh_gpu.__version__}\n"
