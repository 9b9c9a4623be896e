import os
import re
import subprocess
import sys
from importlib.metadata import version

import tieline


def run(*arguments, **keywords):
    return subprocess.run(arguments, capture_output=True, text=True, check=False, **keywords)


def test_the_command_has_its_version_and_exit_codes(command, tmp_path):
    assert run(command, "--version").stdout.split() == ["tieline", version("tieline")]
    assert tieline.__version__ == version("tieline")
    assert "converged: 41901.1" in run(sys.executable, "-m", "tieline", "solve").stdout
    assert run(command, "check", tmp_path / "nothing.toml").returncode == 2


def test_a_solve_of_files_needs_no_pandapower_and_the_command_no_pandas(examples):
    code = f"""
import sys, tieline
assert "pandas" not in sys.modules
print(len(tieline.solve({str(examples / "itd-84.toml")!r}).buses), "pandapower" in sys.modules)
"""
    assert run(sys.executable, "-c", code).stdout == "84 False\n"


def test_the_stub_is_that_of_the_extension(tmp_path):
    done = run(sys.executable, "-m", "mypy.stubtest", "tieline._native", cwd=tmp_path)
    assert done.returncode == 0, done.stdout


def test_the_examples_run(examples, tmp_path):
    assert "129704.7" in run(sys.executable, examples / "python/five_lines.py").stdout
    script, quiet = examples / "python/simbench_day.py", os.environ | {"MPLBACKEND": "agg"}
    done = run(sys.executable, script, "1-LV-rural1--2-sw", cwd=tmp_path, env=quiet)
    assert done.returncode == 0, done.stderr
    assert float(re.search(r"at noon: (\S+)", done.stdout)[1]) < 1e-6
    assert (tmp_path / "simbench_day.png").stat().st_size > 0


def test_the_code_of_the_manual_runs(examples, tmp_path):
    page = (examples.parent / "docs/python.md").read_text()
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    (tmp_path / "examples").symlink_to(examples)
    code = "".join(block for block in blocks if "hub.example" not in block)
    done = run(sys.executable, "-c", code, cwd=tmp_path)
    assert done.returncode == 0 and "converged" in done.stdout, done.stderr
