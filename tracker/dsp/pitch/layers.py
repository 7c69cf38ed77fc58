"""The layers of which both networks are built.

A layer has two kinds of input. Its own inputs differ for each candidate, which has a lane. Its
shared inputs describe the whole scene.
"""

from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from tracker.dsp.runtime.jit import kernel
from tracker.dsp.runtime.records import Array, Record, Row, Table, new_table
from tracker.dsp.runtime.simd import LANES, Lanes, load, store

BLOCK = 4  # This many outputs are summed at once. More would not fit in the registers of AVX2.
LINEAR, LEAKY = 1.0, 0.1  # These are slopes below zero. Without a leak, most units die in training.

Layers = dict[str, tuple[int, int, int]]
"""How many own inputs, shared inputs and outputs each layer has."""
Parts = TypeVar("Parts", bound=NamedTuple)


class Layer(Protocol):
    own: Array
    shared: Array
    """It has rows of zeros that bring its inputs to a multiple of four, and then the bias."""


def layer(own: int, common: int, outputs: int) -> Any:
    """Declare a record's field that holds a layer of these sizes."""
    fields = [
        ("own", "f4", (-(-outputs // BLOCK), own, BLOCK)),
        ("shared", "f4", (-(-outputs // LANES), -(-common // 4) * 4 + 1, LANES)),
    ]
    return np.dtype(fields, align=True, metadata={"sizes": (own, common, outputs)})


def sizes_of(weights: type[Record]) -> Layers:
    return {name: vars(weights)[name].metadata["sizes"] for name in weights.__annotations__}


def starts(sizes: Parts) -> Parts:
    """Where each part of a network's values starts, from a named tuple of their sizes."""
    return sizes._make(accumulate(sizes[:-1], initial=0))


def pack(matrices: dict[str, Array], kind: type[Row]) -> Table[Row]:
    """The kernels' form of one matrix a layer: a row for each input, and last for the bias."""
    weights = new_table(kind)
    for name, (own, common, outputs) in sizes_of(kind).items():
        matrix = np.insert(matrices[name], [own + common] * (-common % 4), 0, axis=0)
        for part, rows in (("own", matrix[:own]), ("shared", matrix[own:])):
            blocks, inputs, width = weights[name][part][0].shape
            padded = np.pad(rows, ((0, 0), (0, blocks * width - outputs)))
            weights[name][part] = padded.reshape(inputs, blocks, width).swapaxes(0, 1)
    return weights


def read_weights(path: Path, kind: type[Row]) -> Table[Row]:
    with np.load(path) as file:
        return pack(dict(file), kind)


@kernel
def _rectified(sums: Lanes, slope: float) -> Lanes:
    return max(sums, sums * slope)


@kernel
def shared(weights: Array, scene: Array, out: Array, slope: float) -> None:
    """A dense layer on the scene, with an output in each lane."""
    for block in range(weights.shape[0]):
        rows, inputs = weights[block], weights.shape[1] - 1
        a = load(rows, inputs)
        b = c = d = a * 0
        for i in range(0, inputs, 4):
            a, b = a + load(rows, i) * scene[i], b + load(rows, i + 1) * scene[i + 1]
            c, d = c + load(rows, i + 2) * scene[i + 2], d + load(rows, i + 3) * scene[i + 3]
        store(out, block, _rectified(a + b + c + d, slope))


@kernel
def add_own(
    weights: Array, inputs: Array, span: tuple[int, int], sums: Array, slope: float
) -> None:
    """Add one span of the inputs' part of a dense layer to its sums, for every candidate."""
    for block in range(weights.shape[0]):
        at, rows = BLOCK * block, weights[block]
        a, b, c, d = load(sums, at), load(sums, at + 1), load(sums, at + 2), load(sums, at + 3)
        for i in range(span[0], span[1]):
            x, w = load(inputs, i), rows[np.uint64(i)]
            a, b, c, d = a + x * w[0], b + x * w[1], c + x * w[2], d + x * w[3]
        for j, total in enumerate((a, b, c, d)):
            store(sums, at + j, _rectified(total, slope))


@kernel
def dense(layer: Layer, inputs: Array, scene: Array, bias: Array, out: Array, slope: float) -> None:
    shared(layer.shared, scene, bias, LINEAR)
    for row in range(layer.own.shape[0] * BLOCK):
        store(out, row, bias[row])
    add_own(layer.own, inputs, (0, layer.own.shape[1]), out, slope)


@kernel
def gate_at(sums: Array, row: int, rows: int) -> tuple[Lanes, Lanes]:
    """How far one of so many rows of gates is open, from 0 to 1, and the value that it lets in."""
    opens, value = load(sums, row), load(sums, rows + row)
    opening = 0.5 + 0.5 * opens / (1 + abs(opens))
    return opening * opening, value / (1 + abs(value))


@kernel
def gate(sums: Array, memory: Array, rows: int) -> None:
    """Move each row of a memory towards its new value, as far as its gate is open."""
    for row in range(rows):
        share, value = gate_at(sums, row, rows)
        store(memory, row, load(memory, row) + share * (value - load(memory, row)))
