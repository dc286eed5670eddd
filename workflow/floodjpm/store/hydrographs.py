"""Reading the stored hydrology results of many hydraulic runs."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Self

import numpy as np

from floodjpm.arrays import Floats32, Ints
from floodjpm.events.dependencies import needs_runoff
from floodjpm.formats.shards import read_values
from floodjpm.hazard.ensemble import COMPOUND
from floodjpm.store.index import ABSENT
from floodjpm.store.inventory import Inventory


class Hydrographs:
    """`shard` and `row` say where each run's lie. Asking in order reads each shard about once."""

    def __init__(self, shards: Sequence[Path], shard: Ints, row: Ints, columns: int) -> None:
        self.shards, self.shard, self.row, self._columns = shards, shard, row, columns
        self._by_row = lru_cache(2)(self._read)

    @classmethod
    def of_runs(cls, inventory: Inventory, events: Ints, scenarios: Ints) -> Self:
        flows, study = inventory.hydrology, inventory.study
        stored = flows.stored[flows.of_event[COMPOUND][events]]
        shard = flows.index.shard_of(stored)
        wanted = needs_runoff(study, scenarios, inventory.catalogue.is_tc[events])
        row = stored - flows.index.starts[shard]
        return cls(flows.index.shards, np.where(wanted, shard, ABSENT), row, len(study.runoff_columns))

    def _read(self, shard: int) -> dict[int, Floats32]:
        rows = np.unique(self.row[self.shard == shard])
        values = read_values(self.shards[shard], rows).reshape(len(rows), -1, self._columns)
        return dict(zip(rows.tolist(), values, strict=True))

    def at(self, position: int) -> Floats32 | None:
        """None for a run that takes nothing from the hydrology."""
        shard = self.shard.item(position)
        return None if shard == ABSENT else self._by_row(shard)[self.row.item(position)]
