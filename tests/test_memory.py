"""Refusals under a cap on memory."""

import json
import subprocess
import sys
import tracemalloc

import pytest

import llfit

UNDER_A_CAP = """
import json, resource
import numpy as np
import llfit
from llfit._resources import require_memory

x = llfit.llogis.rvs(3, size=100_000, random_state=0)
one_sample = llfit.LogLogistic(x[:20]).fit()
regression = llfit.LogLogisticAFT.from_formula("t ~ z", {"t": x, "z": np.arange(len(x)) % 2}).fit()

def outcome(call):
    try:
        call()
    except MemoryError as error:
        return str(error)
    return "allowed"

def request_a_gib():
    require_memory(2**27, "This", "")

found = {"before the cap": outcome(request_a_gib)}
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 3 * 2**29, resource.getrlimit(resource.RLIMIT_AS)[1]))
found["within the cap"] = outcome(request_a_gib)
found["resamples"] = outcome(lambda: one_sample.conf_int(method="pb", n_resamples=10**8))
found["simulate"] = outcome(lambda: llfit.simulate("mle", 10, 2, n_samples=10**10))
found["rows by times"] = outcome(lambda: regression.sf(x))
held = np.empty(2**27)
found["with most in use"] = outcome(request_a_gib)
print(json.dumps(found))
"""


@pytest.fixture(scope="module")
def outcomes():
    if sys.platform != "linux":
        pytest.skip("Only Linux enforces RLIMIT_AS and tells what is in use.")
    return json.loads(subprocess.check_output([sys.executable, "-c", UNDER_A_CAP], timeout=120))


@pytest.mark.slow
def test_the_cap_and_what_is_in_use_are_read_afresh(outcomes):
    assert outcomes["before the cap"] == outcomes["within the cap"] == "allowed"
    assert "ulimit -v" in outcomes["with most in use"]


@pytest.mark.parametrize(
    ("case", "limit"),
    [("resamples", "ulimit -v"), ("simulate", "limit of 5,000,000,000"), ("rows by times", "ulimit -v")],
)
def test_a_refusal_names_the_limit(outcomes, case, limit):
    assert limit in outcomes[case]


def test_a_long_study_starts_at_once_in_little_memory():
    def stop(function, tasks):
        raise InterruptedError

    simulate = llfit.simulate
    tracemalloc.start()
    with pytest.raises(InterruptedError):
        simulate("mle", 10, 2, n_samples=10**9, workers=stop)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6
