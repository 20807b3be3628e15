"""The public series in data/."""

from pathlib import Path

import numpy as np

ROOT = Path(__file__).parent.parent


def read(name):
    return np.genfromtxt(ROOT / "data" / f"{name}.csv", delimiter=",", skip_header=1, usecols=1)
