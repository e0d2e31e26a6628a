"""Closed forms of the distributions, free of argument handling."""
