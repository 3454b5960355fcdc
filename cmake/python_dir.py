"""Print the folder for packages under a prefix: one that this Python searches, if any."""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1]).resolve()
searched = [Path(folder).resolve() for folder in (*site.getsitepackages(), site.USER_SITE or "/")]
inside = [folder.relative_to(prefix) for folder in searched if folder.is_relative_to(prefix)]
usual = f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages"
# /usr/local/lib/... lies inside the prefix /usr too, but belongs to another.
in_lib = [folder for folder in inside if folder.as_posix().lower().startswith("lib")]
existing = [folder for folder in in_lib if (prefix / folder).is_dir()]
print([*existing, *in_lib, Path(usual)][0].as_posix())
