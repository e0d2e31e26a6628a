"""Confidence intervals for any quantity of a `Fit`."""
