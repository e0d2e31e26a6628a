"""Simulations that show whether intervals, corrections and tests hold their level."""
