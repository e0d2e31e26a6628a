"""What follows from a fit: its covariance, quantities, intervals, tests and residuals."""
