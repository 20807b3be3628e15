"""Choosing a model's orders, and judging a method by its forecasts."""

from armakit._selection._auto import auto

__all__ = ["auto"]
