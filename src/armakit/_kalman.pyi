from typing import Any, final

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]
_Terms = tuple[float, ...]
_Trial = tuple[int, int, int, int, bool]

MAX_STATE: int
MAX_DIFFERENCES: int
MAX_COEFFICIENT: float
VECTOR_LANES: int
CHECKED: bool
AICC_TIE: float
MOST_DIFFERENCES: int

def processor_variants() -> list[str]: ...
def prepare(
    *,
    ar: object = ...,
    d: object = ...,
    ma: object = ...,
    sar: object = ...,
    D: object = ...,
    sma: object = ...,
    period: object = ...,
    sigma2: object = ...,
    mean: object = ...,
) -> Process | None: ...
def maximize(
    y: _Array,
    exog: _Array | None,
    orders: tuple[int, ...],
    mean: float,
    fixed: _Array | None,
    starts: int,
    with_power: bool,
) -> tuple[_Terms, float, float, int, bool, float]: ...
def maximize_each(
    series: list[_Array],
    orders: tuple[int, ...],
    mean: float,
    starts: int,
    forecasts: _Array | None = None,
) -> list[tuple[_Terms, float, float, int, bool] | None]: ...
def select(
    y: _Array,
    exog: _Array | None,
    orders: tuple[int, ...],
    has_mean: bool,
    max_order: int,
    may_switch: bool,
    visits: list[_Trial] | None,
    thorough: bool,
) -> tuple[_Trial, tuple[_Terms, float, float, int, bool], bytes]: ...
def differences(y: _Array, exog: _Array | None, orders: tuple[int, ...]) -> tuple[int, int]: ...
def kpss(z: _Array) -> float: ...
def seasonal_strength(z: _Array, period: int) -> float: ...
def join_team(flags: bytearray | None) -> bytearray | None: ...
def profile(
    y: _Array,
    exog: _Array | None,
    orders: tuple[int, ...],
    mean: float,
    points: _Array,
    root: _Array,
) -> None: ...

@final
class Process:
    @property
    def ready(self) -> bool: ...
    @property
    def zero_past(self) -> bool: ...
    @property
    def ma_degree(self) -> int: ...
    def fields(self) -> tuple[_Terms, int, _Terms, _Terms, int, _Terms, int, float, float]: ...
    def prepared_again(self, zero_past: bool, roots_checked: bool) -> Process: ...
    def loglike(self, y: _Array) -> float: ...
    def start(self, length: float) -> State: ...
    def resume(self, at: dict[str, Any], spans: dict[str, bytes]) -> State: ...
    def simulate(self, noise: _Array, out: _Array) -> None: ...

@final
class State:
    @property
    def process(self) -> Process: ...
    @property
    def nobs(self) -> int: ...
    @property
    def determined(self) -> bool: ...
    def advance(self, y: _Array, out: _Array | None = None) -> None: ...
    def forecast(self, out: _Array) -> None: ...
    def error_terms(self, h: int) -> tuple[list[float], list[float], list[list[float]], float]: ...
    def copy(self) -> State: ...
    def snapshot(self) -> tuple[dict[str, Any], dict[str, bytes]]: ...
    def check_finished(self) -> None: ...
    def loglike(self) -> float: ...
