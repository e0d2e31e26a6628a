"""The examples in docstrings, the README and the docs run, and give what they show."""

import doctest
import os
import pkgutil
import re
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest
from matplotlib import pyplot as plt

import llfit
from llfit._data.arguments import CHECKS
from llfit._estimation.table import ESTIMATORS

ROOT = Path(__file__).parents[1]
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
MODULES = [module.name for module in pkgutil.walk_packages(llfit.__path__, "llfit.")]
CLIENTS = ("climate_indices", "lifelines", "lmoments3", "pyextremes", "spei", "xclim")


def run(tests):
    runner = doctest.DocTestRunner(optionflags=FLAGS)
    for test in tests:
        runner.run(test)
    plt.close("all")
    assert runner.failures == 0
    return runner.tries


@pytest.mark.slow
def test_docstring_examples():
    assert run([test for name in MODULES for test in doctest.DocTestFinder().find(import_module(name))]) > 100


def without_missing_clients(text):
    """Blank the examples that import a client that is not installed, unless all are required, as in .ci/run."""
    if os.environ.get("LLFIT_REQUIRE_CLIENTS"):
        return text
    for block in re.findall(r"```pycon.*?```", text, re.DOTALL):
        imported = re.findall(r">>> (?:from|import) (\w+)", block)
        if any(name in CLIENTS and find_spec(name) is None for name in imported):
            text = text.replace(block, "\n" * block.count("\n"))
    return text


@pytest.mark.slow
@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_pages(page):
    text = without_missing_clients(page.read_text(encoding="utf-8"))
    examples = doctest.DocTestParser().get_doctest(text.replace("```", ""), {}, page.name, str(page), 0)
    assert run([examples]) >= text.count("```pycon")
    assert "```python" not in text  # which would not be run


def test_help_explains_every_method_and_option():
    for name in (*ESTIMATORS, *CHECKS, "published", "rng", "floc"):
        assert f"``{name}" in llfit.llogis.fit.__doc__


def censoring_taken_by(estimator):
    if estimator.censored:
        return "any"
    return "right" if estimator.right_censored else ""


def test_the_docs_table_is_the_list_of_estimators():
    text = (ROOT / "docs" / "methods.md").read_text(encoding="utf-8")
    for estimator in ESTIMATORS.values():
        row = [
            estimator.name,
            estimator.title,
            "free" if estimator.free_loc else "fixed",
            censoring_taken_by(estimator),
            "any" if estimator.fixable == ESTIMATORS["mle"].fixable else ", ".join(estimator.fixable),
            ", ".join(estimator.families[1:]),
            str(max(estimator.least_n, 2)),
            ", ".join([*estimator.keywords, "rng"] if estimator.seeded else estimator.keywords),
        ]
        assert "| " + " | ".join(row) + " |" in text


@pytest.mark.slow
def test_import_is_light_and_patches_nothing():
    code = (
        "import sys, llfit, scipy.stats; llfit.llogis.fit([1, 2, 4, 9], method='cmle');"
        "print(sorted({'statsmodels', 'pandas', 'matplotlib'} & set(sys.modules)), hasattr(scipy.stats, 'llogis'))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[] False"
