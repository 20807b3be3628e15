"""What order selection records of each model that it tried."""

from typing import NamedTuple


class Candidate(NamedTuple):
    """One model that `auto` tried.

    Attributes
    ----------
    order, seasonal_order : tuple of int
    include_mean : bool
    aicc : float
        Infinite if the model was not fitted, or the data are too few for it to have one.
    reason : str
        Why it was set aside, or "" for the one chosen.
    """

    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int, int]
    include_mean: bool
    aicc: float
    reason: str
