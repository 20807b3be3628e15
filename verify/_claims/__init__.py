"""Every claim, by topic. A formula that is typed in here is checked, never used to derive."""

from armakit.verify._claims import closed_forms, forms, kalman, kernel, process, starts

TOPICS = tuple(module.topic for module in (kalman, process, forms, starts, closed_forms, kernel))
