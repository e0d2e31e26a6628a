"""The posterior of a Type II sample by plain quadrature in (log c, intercept), with none of llfit's code."""

import numpy as np
from scipy import integrate, special


class Conditional:
    """Integrals of the likelihood of failures, survivors and early failures against d(sigma) d(mu) / sigma."""

    def __init__(self, failures, survivors=(), early=()):
        centre = np.log(failures).mean()
        self.centre = centre
        self.y = np.log(failures) - centre
        self.right, self.withdrawn = np.unique(np.log(survivors) - centre, return_counts=True)
        self.left = np.log(np.asarray(early, dtype=float)) - centre
        nodes, weights = np.polynomial.legendre.leggauss(300)
        self.shares = (nodes + 1) / 2
        self.weights = weights / 2
        self.reach = 8 + 70 / len(failures)
        self.total = self.integral()

    def density(self, c, b):
        u = c * self.y[:, None] - b
        log_density = (special.log_expit(u) + special.log_expit(-u)).sum(axis=0)
        log_density += self.withdrawn @ special.log_expit(b - c * self.right[:, None])
        log_density += special.log_expit(c * self.left[:, None] - b).sum(axis=0)
        return c ** (len(self.y) - 1) * np.exp(log_density)

    def integral(self, function=lambda c, b: 1.0, b_below=lambda c: np.inf, c_below=np.inf):
        def inner(t):
            c = np.exp(t)
            width = np.clip(b_below(c), -self.reach, self.reach) + self.reach
            b = -self.reach + width * self.shares
            return width * (self.density(c, b) * function(c, b)) @ self.weights

        low = -20
        high = min(6, np.log(c_below))
        points = np.linspace(low, high, 8)[1:-1]
        return integrate.quad(inner, low, high, points=points, epsabs=0, epsrel=1e-7, limit=300)[0]

    def mean(self, function):
        return self.integral(function) / self.total

    def c_below(self, c):
        return self.integral(c_below=c) / self.total

    def quantile_below(self, time, p):
        """The probability that the p-quantile is below `time`, which is that the cdf there exceeds p."""
        z = np.log(time) - self.centre
        return self.integral(b_below=lambda c: c * z - special.logit(p)) / self.total

    def new_value_below(self, time):
        return self.mean(lambda c, b: special.expit(c * (np.log(time) - self.centre) - b))
