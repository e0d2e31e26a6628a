"""Closed forms of the two distributions, free of argument handling."""
