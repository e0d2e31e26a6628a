"""Editors and ``help`` see every method of the results, from the source alone."""

import inspect
from pathlib import Path

import pytest
from numpydoc.docscrape import NumpyDocString

from llfit._models.regression import AFTResults, LogLogisticAFT
from llfit._models.sample import LogLogistic, SampleResults

ROOT = Path(__file__).parents[2]
SHARED = ("quantile", "sf", "rmst", "derive", "forecast", "get_distribution", "conf_int", "plot")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "own", "others"),
    [
        ("LogLogistic([1, 2])", ("lr_test",), "standardize"),
        ("LogLogisticAFT.from_formula('t ~ x', {})", ("standardize", "odds_ratios"), "lr_test"),
        ("LogLogistic.from_formula('t ~ x', {})", ("standardize", "odds_ratios"), "lr_test"),
    ],
)
def test_jedi_completes_the_methods_and_shows_their_help(model, own, others):
    jedi = pytest.importorskip("jedi")
    code = f"from llfit import LogLogistic, LogLogisticAFT\nres = {model}.fit()\nres."
    script = jedi.Script(code, project=jedi.Project(ROOT), environment=jedi.InterpreterEnvironment())
    completions = {completion.name: completion for completion in script.complete()}
    assert others not in completions
    for name in (*SHARED, *own):
        assert "Examples" in completions[name].docstring(raw=True), name


@pytest.mark.parametrize("cls", [SampleResults, AFTResults, LogLogistic, LogLogisticAFT])
def test_methods_are_documented_and_print_short(cls):
    for name, method in inspect.getmembers(cls, inspect.isroutine):
        if name.startswith("_") or not method.__module__.startswith("llfit"):
            continue
        doc = NumpyDocString(inspect.getdoc(method))
        assert doc["Examples"] or doc["Summary"][0].startswith(("Not available", "Nothing")), name
        signature = inspect.signature(method)
        assert "_SupportsArray" not in str(signature), name
        if doc["Parameters"]:
            described = {part.strip(" *") for entry in doc["Parameters"] for part in entry.name.split(",")}
            assert described == set(signature.parameters) - {"self"}, name
