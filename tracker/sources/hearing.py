"""Blocks through an analyzer."""

from collections.abc import Iterable, Iterator

import numpy as np

from tracker.analyzer import Analyzer, push_tables
from tracker.errors import SourceError
from tracker.frame import Tables
from tracker.sources.base import Block

NOTHING = Block(np.empty(0, np.float32), 0, None, False)


def analyzed(blocks: Iterable[Block], analyzer: Analyzer) -> Iterator[tuple[Block, Tables]]:
    """Each block with its frames. Those that were held back come with an empty block, before a
    loss and before any kind of ending."""

    def held_back() -> Iterator[tuple[Block, Tables]]:
        if (tables := push_tables(analyzer, NOTHING.samples, final=True)).readings.size:
            yield NOTHING, tables

    try:
        for block in blocks:
            if block.lost:
                yield from held_back()
                analyzer.skip(block.lost)
            yield block, push_tables(analyzer, block.samples)
    except (SourceError, KeyboardInterrupt):
        yield from held_back()
        raise
    yield from held_back()
