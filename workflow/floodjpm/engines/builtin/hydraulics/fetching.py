"""Bringing the next tile's data from memory a little at a time, while the processor works on this tile's."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from floodjpm.compiled import inlined
from floodjpm.engines.builtin.hydraulics.mesh import CACHE_LINE
from floodjpm.engines.builtin.hydraulics.workspace import Workspace

PIECES = 8
"""An item is fetched in this many pieces, which spreads a tile's over the steps between two surveys."""

Queue = tuple[NDArray[np.uint32], np.uint64]
"""The faces or cells to fetch, and how many pieces have been."""


@intrinsic  # type: ignore[untyped-decorator]
def _prefetch(_: Any, records: Any, item: Any, piece: Any) -> Any:
    size = records.dtype.size

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        array, item, piece = arguments
        start = builder.bitcast(context.make_array(records)(context, builder, array).data, cgutils.voidptr_t)
        at = builder.add(builder.mul(item, item.type(size)), builder.mul(piece, piece.type(size // PIECES)))
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for offset in range(0, size // PIECES, CACHE_LINE):
            line = builder.gep(start, [builder.add(at, at.type(offset))])
            builder.call(function, [line, word(0), word(2), word(1)])  # to read, into level 2, as data

    return types.none(records, types.uint64, types.uint64), generate


@inlined
def _fetch(queue: Queue, one: Any, second: Any, third: Any) -> Queue:
    items, done = queue
    at, piece = done // np.uint64(PIECES), done % np.uint64(PIECES)
    if at >= np.uint64(len(items)):
        return queue
    _prefetch(one, items[at], piece)
    _prefetch(second, items[at], piece)
    _prefetch(third, items[at], piece)
    return items, done + np.uint64(1)


@inlined
def fetch_face(space: Workspace, queue: Queue) -> Queue:
    return _fetch(queue, space.faces, space.flows, space.surveyed)


@inlined
def fetch_cell(space: Workspace, queue: Queue) -> Queue:
    return _fetch(queue, space.cells, space.water, space.drift)
