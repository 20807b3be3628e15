"""The package for symbolic derivations. The numeric side never imports it."""
