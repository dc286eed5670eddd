"""Further keys under which stored hydraulic runs are known.

A key can change while its run does not. The run then stays where it is, and an alias leads to it.
"""

import contextlib

import numpy as np

from floodjpm.arrays import Keys
from floodjpm.atomic import publishing
from floodjpm.digests import digest_bytes
from floodjpm.errors import require_format
from floodjpm.formats.npz import UNREADABLE
from floodjpm.store.paths import Folders

FORMAT_VERSION = 1
ALIAS = np.dtype([("alias", "S16"), ("key", "S16")])


def read_aliases(folders: Folders) -> np.ndarray:
    """In order of alias. A damaged file is passed over, and its aliases are then worked out again."""
    found = [np.zeros(0, ALIAS)]
    for path in folders.aliases.glob("[!.]*.npz"):
        version = None
        with contextlib.suppress(*UNREADABLE), path.open("rb") as file, np.load(file) as saved:
            version = int(saved["format_version"])
            found.append(saved["aliases"])
        require_format(path, version, FORMAT_VERSION)
    aliases = np.concatenate(found)
    return np.asarray(aliases[np.argsort(aliases["alias"], kind="stable")])


def write_aliases(folders: Folders, aliases: Keys, keys: Keys) -> None:
    if not len(aliases):
        return
    pairs = np.zeros(len(aliases), ALIAS)
    pairs["alias"], pairs["key"] = aliases, keys
    path = folders.aliases / f"{digest_bytes(pairs.tobytes()).hex()}.npz"
    with publishing(path) as partial, partial.open("wb") as file:
        np.savez(file, format_version=FORMAT_VERSION, aliases=pairs)
