"""Checks of a `Fit` against its data, observation by observation."""
