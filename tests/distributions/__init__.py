"""Tests of the distributions as scipy objects."""
