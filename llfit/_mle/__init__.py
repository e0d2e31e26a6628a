"""The log-likelihood and its maximum."""
