"""The distributions from their definitions, in mpmath."""

import mpmath as mp

DIGITS = 420  # enough for 1 - cdf to keep its digits down to 1e-308


def pointwise(name, x, c, d=1, loc=0, scale=1):
    with mp.workdps(DIGITS):
        x, c, d, loc, scale = (mp.mpf(float(v)) for v in (x, c, d, loc, scale))
        if name in ("ppf", "isf"):
            logcdf = mp.log(x) if name == "ppf" else mp.log1p(-x)
            return loc + scale * mp.expm1(-logcdf / d) ** (-1 / c)
        y = (x - loc) / scale
        logcdf = -d * mp.log1p(y**-c)
        logpdf = mp.log(c * d / scale) - (c + 1) * mp.log(y) + logcdf * (d + 1) / d
        logsf = mp.log(-mp.expm1(logcdf)) if logcdf > -1 else mp.log1p(-mp.exp(logcdf))
        logs = {"pdf": logpdf, "cdf": logcdf, "sf": logsf, "hazard": logpdf - logsf}
        if name == "cumhazard":
            return -logsf
        return logs[name[3:]] if name.startswith("log") else mp.exp(logs[name])


def statistics(c, d=1):
    """Mean, variance, skewness and excess kurtosis."""
    with mp.workdps(120):
        c, d = mp.mpf(c), mp.mpf(d)
        m1, m2, m3, m4 = (mp.gamma(d + k / c) * mp.gamma(1 - k / c) / mp.gamma(d) for k in range(1, 5))
        variance = m2 - m1**2
        skew = (m3 - 3 * m1 * m2 + 2 * m1**3) / variance**1.5
        kurtosis = (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / variance**2 - 3
        return [float(v) for v in (m1, variance, skew, kurtosis)]


def generalized(name, x, k, loc=0, scale=1):
    """A function of the generalized logistic, inside its support."""
    with mp.workdps(DIGITS):
        x, k, loc, scale = (mp.mpf(float(v)) for v in (x, k, loc, scale))
        if name in ("ppf", "isf"):
            t = mp.log(x / (1 - x)) * (1 if name == "ppf" else -1)
            return loc + scale * (-mp.expm1(-k * t) / k if k else t)
        y = (x - loc) / scale
        t = -mp.log1p(-k * y) / k if k else y
        logcdf = -mp.log1p(mp.exp(-t))
        logsf = -mp.log1p(mp.exp(t))
        logpdf = k * t + logcdf + logsf - mp.log(scale)
        logs = {"pdf": logpdf, "cdf": logcdf, "sf": logsf, "hazard": logpdf - logsf}
        if name == "cumhazard":
            return -logsf
        return logs[name[3:]] if name.startswith("log") else mp.exp(logs[name])


def assert_accurate(value, reference):
    if abs(reference) > 1e308:
        assert abs(value) == mp.inf
    elif abs(reference) < 1e-300:
        assert abs(value) < 1e-299
    else:
        assert abs(value / reference - 1) < 1e-11
