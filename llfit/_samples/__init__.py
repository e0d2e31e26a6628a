"""Observations, the layout of parameters, and estimates: the types that every layer above shares."""
