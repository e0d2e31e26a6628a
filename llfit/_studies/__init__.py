"""Estimators side by side: on one sample, and in Monte Carlo studies."""
