"""The processes of ``simulate``, where Python starts them by importing the user's script."""

import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import llfit
from llfit._studies import processes

# The pool alone, which spares each process the import of pandas.
UNGUARDED = """
import multiprocessing
from llfit._studies.processes import mapper_for
multiprocessing.set_start_method({method!r}, force=True)
with mapper_for(2, 2, None) as mapper:
    print(list(mapper(abs, [-1, -2])))
"""


@pytest.mark.slow
def test_a_script_without_the_guard_is_told_of_it(tmp_path):
    method = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"
    script = tmp_path / "study.py"
    script.write_text(UNGUARDED.format(method=method))
    environment = {**os.environ, "PYTHONPATH": os.path.dirname(os.path.dirname(llfit.__file__))}
    ended = subprocess.run([sys.executable, script], capture_output=True, text=True, env=environment, timeout=300)
    (error,) = [line for line in ended.stderr.splitlines() if line.startswith("RuntimeError: The worker")]
    assert 'if __name__ == "__main__":' in error


@pytest.mark.parametrize(("platform", "n_tasks", "expected"), [("win32", 500, 61), ("linux", 500, 64), ("linux", 3, 3)])
def test_the_pool_has_no_more_processes_than_it_can_use(monkeypatch, platform, n_tasks, expected):
    sizes = []
    monkeypatch.setattr(processes, "ProcessPoolExecutor", lambda size: sizes.append(size) or ThreadPoolExecutor(1))
    monkeypatch.setattr(processes, "sys", type("System", (), {"platform": platform}))
    with processes.mapper_for(64, n_tasks, None) as mapper:
        assert list(mapper(abs, [-1])) == [1]
    assert sizes == [expected]
