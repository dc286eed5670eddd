"""Files of arrays that only save work, and are made again if they cannot be read."""

import zipfile

UNREADABLE = (OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile)
"""What `numpy.load` raises on an .npz file that is missing or damaged."""
