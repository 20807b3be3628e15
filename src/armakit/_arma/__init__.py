"""What follows from a process's coefficients: roots, weights, covariances, forms and gaps.

`_wide`, `_clusters`, `_roots`, `_polynomials` and `_factors` work on bare polynomials, and
`armakit._coefficients` uses them. The other modules take `Coefficients`.
"""
