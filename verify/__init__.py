"""The package for symbolic derivations. It exports nothing, and the numeric side never imports it."""
