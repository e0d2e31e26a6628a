"""Hypothesis tests on a `Fit`."""
