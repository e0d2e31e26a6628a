"""Fitted batches, with their covariance. Nothing here knows of statsmodels."""
