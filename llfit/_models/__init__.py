"""The statsmodels face: the models and their results."""
