"""Where the Snakefile, rules, templates, profiles and example lie, in a wheel or in a clone."""

from pathlib import Path

IN_WHEEL = "bundled"
_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE / IN_WHEEL if (_PACKAGE / IN_WHEEL).is_dir() else _PACKAGE.parents[1]
