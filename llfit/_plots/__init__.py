"""Plots. They need matplotlib, the extra ``plot``."""
