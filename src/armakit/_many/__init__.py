"""Many series at once: on threads, in long tables, and on a Dask cluster."""

from armakit._many._fits import fit_many
from armakit._many._forecasts import forecast_many

__all__ = ["fit_many", "forecast_many"]
