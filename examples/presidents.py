"""Fill the quarters that are missing from the presidents' approval ratings."""

from pathlib import Path

import numpy as np

import armakit as ak

path = Path(__file__).parent.parent / "data" / "presidents.csv"
approval = np.genfromtxt(path, delimiter=",", skip_header=1, usecols=1)

model = ak.fit(approval, order=(1, 0, 0)).model
print(f"Quarterly approval from 1945: an AR(1) with {model.ar[0]:.3f} and mean {model.mean:.2f}")

# The filter uses only what came before a gap. The smoother also uses what came after.
past, everything = model.filter(approval), model.smooth(approval)
print("\nquarter   from the past   from all the data")
for t in np.flatnonzero(np.isnan(approval)):
    print(
        f"{1945 + t // 4} Q{t % 4 + 1}   {past.fitted[t]:4.1f} +- {past.variances[t] ** 0.5:4.1f}"
        f"    {everything.mean[t]:4.1f} +- {everything.se[t]:4.1f}"
    )
