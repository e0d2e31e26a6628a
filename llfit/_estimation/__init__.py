"""Estimators: each maps a validated batch of samples to a row of parameters per sample."""
