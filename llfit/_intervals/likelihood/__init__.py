"""Limits from constrained maxima of the likelihood: the profile, and its modification r*."""
