"""What follows from a process's coefficients: roots, weights, covariances, forms and gaps.

`_wide`, `_clusters`, `_roots`, `_polynomials` and `_factors` work on bare polynomials, and
`armakit._coefficients` uses them. The other modules take `Coefficients`.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

__all__ = ["_equivalents", "_factors", "_forms", "_moments", "_roots", "_smooth", "_weights"]

if TYPE_CHECKING:
    from armakit._arma import _equivalents, _factors, _forms, _moments, _roots, _smooth, _weights
else:

    def __getattr__(name: str) -> ModuleType:
        """Load each module on first use: most programs need none of them."""
        if name not in __all__:
            raise AttributeError(name)
        return import_module(f"{__name__}.{name}")
