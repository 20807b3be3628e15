"""From times to positions in a series, and back. It needs numpy and zoneinfo alone."""

from armakit._calendar._placing import locate, place, spread
from armakit._calendar._timeline import Timeline, shown

__all__ = ["Timeline", "locate", "place", "shown", "spread"]
