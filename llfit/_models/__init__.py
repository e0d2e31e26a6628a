"""The statsmodels face: thin models and results over `Batch` and `Fit`."""
