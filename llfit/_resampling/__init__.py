"""Resamples that are censored, truncated and counted as the sample was."""
