"""Everything about a distribution except fitting."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._formulas import inequality, transforms
from .._formulas.positive import PositiveForms
from .._formulas.weighted_moments import weighted_moment
from .._types import Array, Numbers
from .drop_in import DropIn
from .evaluation import are_valid, at_probabilities, read_parameters, read_real, where_valid
from .expect import expect
from .frozen import Frozen


class Functions(DropIn):
    """scipy's methods, and the summaries that it lacks.

    In every method, ``*args`` and ``**kwds`` are the shapes, then ``loc=0`` and ``scale=1``.
    """

    def freeze(self, *args: ArrayLike, **kwds: ArrayLike) -> Frozen:
        return Frozen(self, *args, **kwds)

    freeze.__doc__ = DropIn.freeze.__doc__

    def mode(self, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Value at which the density is highest, which may be an end of the support.

        Parameters
        ----------
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.
        """
        return where_valid(self.forms.mode, self.forms, self.badvalue, [], read_parameters(self, args, kwds))

    def moment(self, order: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Moment about zero, ``E[X**order]``, of any real order.

        Parameters
        ----------
        order : array_like
            It may be negative or fractional.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        float or ndarray
            nan where the moment diverges, and for a fractional order where X can be negative.
        """
        orders = read_real(order, "order")
        if orders.ndim == 0 and float(orders).is_integer() and orders >= 0:
            return super().moment(int(orders), *args, **kwds)
        return self.pwm(orders, 0, *args, **kwds)

    def pwm(self, r: ArrayLike, s: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Probability-weighted moment, ``E[X**r * cdf(X)**s]``.

        Parameters
        ----------
        r : array_like
            The power of X, any real number. Hosking's beta_s has ``r=1``.
        s : array_like
            The power of the cdf, above -1.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        float or ndarray
            nan where it diverges, and for a fractional `r` where X can be negative.
        """
        powers = [read_real(r, "r"), read_real(s, "s")]
        if np.any(powers[1] <= -1):
            raise ValueError("s, the power of the cdf, must be above -1.")
        formula = partial(weighted_moment, self.forms)
        return where_valid(formula, self.forms, self.badvalue, powers, read_parameters(self, args, kwds))

    def cf(self, t: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Characteristic function, ``E[exp(i t X)]``.

        Parameters
        ----------
        t : array_like
            Real frequencies.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        complex or ndarray
            Its error is absolute, so values below about 1e-13 are noise.
        """
        formula = np.vectorize(partial(transforms.characteristic, self.forms), otypes=[complex])
        params = read_parameters(self, args, kwds)
        return where_valid(formula, self.forms, self.badvalue, [read_real(t, "t")], params, complex)

    def mgf(self, t: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Moment generating function, ``E[exp(t X)]``. At -t it is the Laplace transform.

        Parameters
        ----------
        t : array_like
            Real values.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        float or ndarray
            Infinite where it diverges: for `llogis` and `expllogis`, at every positive `t`.
        """
        formula = np.vectorize(partial(transforms.moment_generating, self.forms), otypes=[float])
        return where_valid(formula, self.forms, self.badvalue, [read_real(t, "t")], read_parameters(self, args, kwds))

    def fisher_information(self, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        """Expected information of one observation that is not censored.

        Parameters
        ----------
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        ndarray
            A matrix on the last two axes, in the order shapes, loc, scale. Leave out the row and column of a
            parameter that is known. Where the model is not regular, a diagonal entry is infinite, and any other
            entry that diverges is nan.
        """
        params = np.broadcast_arrays(*(value.astype(float) for value in read_parameters(self, args, kwds)))
        *shapes, _, scale = params
        units = np.stack([*map(np.ones_like, shapes), scale, scale], axis=-1)
        with np.errstate(all="ignore"):
            matrix = self.forms.information(*shapes) / units[..., :, None] / units[..., None, :]
        return np.where(are_valid(self.forms, *params)[..., None, None], matrix, self.badvalue)

    def lorenz(self, p: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Lorenz curve: the share of the total that the lowest fraction `p` holds. Not for `glo`.

        Parameters
        ----------
        p : array_like
            Fractions of the population.
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        float or ndarray
            nan unless the mean is finite and positive.
        """
        formula = partial(inequality.lorenz, self._positive_forms("lorenz"))
        params = read_parameters(self, args, kwds)
        return at_probabilities(formula, self.forms, self.badvalue, read_real(p, "p"), params)

    def gini(self, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Gini index: half the mean absolute difference of two values, over the mean. Not for `glo`.

        Parameters
        ----------
        *args, **kwds
            The shapes, then ``loc=0`` and ``scale=1``.

        Returns
        -------
        float or ndarray
            nan unless the mean is finite and positive. With a negative loc it can exceed 1.
        """
        formula = partial(inequality.gini, self._positive_forms("gini"))
        return where_valid(formula, self.forms, self.badvalue, [], read_parameters(self, args, kwds))

    def _positive_forms(self, method: str) -> PositiveForms:
        if not isinstance(self.forms, PositiveForms):
            raise TypeError(f"{method} is for a family of positive values, not {self.name}. Use llogis or expllogis.")
        return self.forms

    def expect(
        self,
        func: Callable[[float], complex] | None = None,
        args: tuple[float, ...] = (),
        loc: float = 0,
        scale: float = 1,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> Numbers:
        """Expected value of a function, by integration over the quantiles, so that units do not matter.

        Parameters
        ----------
        func : callable, optional
            Takes one value. The default is the identity.
        args : tuple
            The shapes.
        loc, scale : float
            Location and scale.
        lb, ub : float, optional
            Limits of the integral. The default is the support.
        conditional : bool
            Divide by the probability between the limits.
        **kwds
            Options of `scipy.integrate.quad`. With its ``weight``, scipy's own method is used.

        Returns
        -------
        float
            Infinite where the integral diverges, and nan where it does so in both directions.
        """
        if kwds.get("weight") is not None:
            return super().expect(func, args, loc, scale, lb, ub, conditional, **kwds)
        arrays = read_parameters(self, tuple(args), {"loc": loc, "scale": scale})
        arrays.append(read_real(-np.inf if lb is None else lb, "lb"))
        arrays.append(read_real(np.inf if ub is None else ub, "ub"))
        if any(array.size != 1 for array in arrays):
            raise ValueError("expect takes one value of each parameter and limit. Call it in a loop.")
        *params, lower, upper = (np.float64(array.item()) for array in arrays)
        if not are_valid(self.forms, *params):
            return np.float64(self.badvalue)
        with np.errstate(all="ignore"):
            return np.array(expect(self.forms, func, tuple(params), (lower, upper), conditional, **kwds))[()]
