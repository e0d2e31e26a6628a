"""The statsmodels models, and the intervals and tests behind their results."""
