"""Print the requirements of one extra in pyproject.toml, or else those to build and run."""

import sys
import tomllib
from pathlib import Path

settings = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))
if len(sys.argv) > 1:
    names = settings["project"]["optional-dependencies"][sys.argv[1]]
else:
    names = settings["build-system"]["requires"] + settings["project"]["dependencies"]
print(*names, sep="\n")
