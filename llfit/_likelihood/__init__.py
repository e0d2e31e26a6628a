"""The log-likelihood of any family and layout, with its derivatives."""
