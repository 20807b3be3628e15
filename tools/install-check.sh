#!/bin/sh
# Install the committed tree from a checkout, a git URL and an sdist, and run each elsewhere.
set -eu
root=$(pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
git clone --quiet "$root" checkout
"${PYTHON:-python3}" -m venv venv
venv/bin/pip install --quiet build
venv/bin/python -m build --sdist --outdir . checkout > /dev/null
for source in ./checkout "git+file://$root" ./armakit-*.tar.gz; do
    venv/bin/pip install --quiet --no-cache-dir "$source"
    venv/bin/python -c '
import armakit as ak, armakit.verify
y = ak.ARIMA(ar=[0.5]).simulate(2000, rng=1)
assert abs(ak.fit(y, (1, 0, 0)).params["ar1"] - 0.5) < 0.1'
    venv/bin/pip uninstall --quiet --yes armakit
    echo "installs and runs: $source"
done
