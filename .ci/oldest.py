"""Print pip constraints that hold each dependency of the product at its lower limit in pyproject.toml."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
skipped = ("all", "dev", "docs")
extras = [group for name, group in project["optional-dependencies"].items() if name not in skipped]
for group in project["dependencies"], *extras:
    for requirement in group:
        if not (limit := re.match(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", requirement)):
            raise SystemExit(f"{requirement} has no lower limit")
        print(f"{limit[1]}=={limit[2]}")
