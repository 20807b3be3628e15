"""Choosing a model's orders, and judging a method by its forecasts."""

from armakit._selection._auto import auto
from armakit._selection._backtest import backtest

__all__ = ["auto", "backtest"]
