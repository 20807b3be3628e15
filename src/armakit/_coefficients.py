"""An ARIMA model's coefficients: checked, and handed to the kernel."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from armakit import _backend
from armakit._checks import real_number, whole_number
from armakit._errors import ModelError
from armakit._kalman import MAX_COEFFICIENT, MAX_DIFFERENCES, MAX_STATE
from armakit._series import as_floats

if TYPE_CHECKING:
    from armakit._kalman import Process

# Finding roots takes time in the cube of the degree.
MAX_DOUBTFUL_AR = 1000


class Coefficients(NamedTuple):
    """The arguments of `ARIMA`, in the kernel's order and with their defaults."""

    ar: tuple[float, ...] = ()
    d: int = 0
    ma: tuple[float, ...] = ()
    sar: tuple[float, ...] = ()
    D: int = 0
    sma: tuple[float, ...] = ()
    period: int = 0
    sigma2: float = 1.0
    mean: float = 0.0

    @property
    def lost(self) -> int:
        """How many values the differencing uses up."""
        return self.d + self.period * self.D

    @classmethod
    def checked(cls, **given: Any) -> "Coefficients":
        """Convert whatever the kernel would not take as it was, or say what is wrong with it."""
        for name in ("ar", "ma", "sar", "sma"):
            given[name] = _terms(given[name], name)
        for name, most in (("d", MAX_DIFFERENCES), ("D", MAX_DIFFERENCES), ("period", MAX_STATE)):
            given[name] = whole_number(given[name], name, most=most)
        for name in ("sigma2", "mean"):
            given[name] = real_number(given[name], name)
        c = cls(**given)
        if c.sigma2 <= 0:
            raise ModelError(f"the variance sigma2 must be positive, but it is {c.sigma2}")
        check_orders((len(c.ar), c.d, len(c.ma)), (len(c.sar), c.D, len(c.sma), c.period))
        return c

    def prepare(self, *, zero_past: bool = False, roots_checked: bool = False) -> "Process":
        process = _backend.kernel.prepare(**self._asdict())
        if process is None:  # the checks will say why, or else convert
            process = self.checked(**self._asdict()).prepare()
        if zero_past or (roots_checked and not process.ready):
            return process.prepared_again(zero_past, roots_checked)
        return process

    def ready(self, *, zero_past: bool = False) -> "Process":
        """A process that can filter: one whose AR roots are known to be off the circle."""
        process = self.prepare(zero_past=zero_past)
        if process.ready:
            return process
        _refuse_unit_root(self.ar, "ar", "d=1")
        _refuse_unit_root(self.sar, "sar", "D=1")
        return self.prepare(zero_past=zero_past, roots_checked=True)


def check_orders(order: tuple[int, int, int], seasonal_order: tuple[int, int, int, int]) -> None:
    """Refuse orders that are each valid, but not together."""
    p, d, q = order
    P, D, Q, period = seasonal_order
    if period < 2 and P + D + Q > 0:
        raise ModelError(
            f"seasonal terms need a period of at least 2, but period is {period}; "
            "monthly data, for example, has period 12"
        )
    if d + D > MAX_DIFFERENCES:
        raise ModelError(f"the limit for d + D is {MAX_DIFFERENCES}, but it is {d + D}")
    size = max(p + d + period * (P + D), q + period * Q)
    if size > MAX_STATE:
        raise ModelError(
            f"the model's state would have {size:,} elements, and the limit is {MAX_STATE:,}; "
            "use lower orders or a shorter period"
        )


def _terms(given: Any, name: str) -> tuple[float, ...]:
    try:
        count = len(given)
    except TypeError:
        count = 1
    if count > MAX_STATE:
        raise ModelError(
            f"{name} has {count:,} coefficients, and the limit on the state's size is {MAX_STATE:,}"
        )
    values = as_floats(given, name, ModelError)
    if values.ndim != 1:
        found = repr(given) if values.ndim == 0 else f"of shape {values.shape}"
        raise ModelError(
            f"{name} must be a flat sequence of coefficients, such as [0.5], but it is {found}"
        )
    for i in np.flatnonzero(~(np.abs(values) <= MAX_COEFFICIENT)):
        raise ModelError(
            f"{name}[{i}] is {values[i]}, but coefficients must be finite, "
            f"and no larger than {MAX_COEFFICIENT:g}"
        )
    return tuple(values.tolist())


def _refuse_unit_root(terms: tuple[float, ...], name: str, remedy: str) -> None:
    """A root counts as on the circle if rounding the coefficients could put it there.

    That is judged by the polynomial's value on the circle beside each root, not by the
    root's modulus, which rounding moves a long way when roots are repeated.
    """
    polynomial = np.trim_zeros(np.r_[1.0, np.negative(terms)], "b")
    if len(polynomial) > MAX_DOUBTFUL_AR + 1:
        raise ModelError(
            f"{name} is not clearly causal, and the limit for examining its roots is "
            f"{MAX_DOUBTFUL_AR:,} coefficients; it has {len(terms):,}"
        )
    points = np.exp(1j * np.r_[0, np.pi, np.angle(np.roots(polynomial))])
    sizes = np.abs(np.polyval(polynomial[::-1], points))
    if sizes.min() <= 2 * len(polynomial) * np.finfo(float).eps * np.abs(polynomial).sum():
        root = np.round(points[sizes.argmin()], 4) + 0
        raise ModelError(
            f"{name} has a root on the unit circle, at {root.real if root.imag == 0 else root:g}, "
            "so the process is not stationary; remove that factor and use differencing "
            f"instead, such as {remedy}"
        )
