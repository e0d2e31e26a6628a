"""Checks of what callers pass: arrays of numbers, and keyword options."""
