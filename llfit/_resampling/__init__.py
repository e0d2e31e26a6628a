"""Resamples of a batch, censored the way the original was."""
