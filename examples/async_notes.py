"""Notes from the microphone, as an asynchronous iterator.

Usage: python examples/async_notes.py [SECONDS]
"""

import asyncio
import sys
from collections.abc import AsyncIterator

import numpy as np
import sounddevice

import tracker

RATE, BLOCK_SIZE = 48_000, 480

Event = tracker.NoteOn | tracker.NoteOff | tracker.Note


async def heard(seconds: float) -> AsyncIterator[Event]:
    notes = await asyncio.to_thread(tracker.NoteTracker, RATE)  # It may have to compile.
    loop, blocks = asyncio.get_running_loop(), asyncio.Queue[np.ndarray]()

    def callback(block: np.ndarray, *_: object) -> None:
        loop.call_soon_threadsafe(blocks.put_nowait, block.copy())

    with sounddevice.InputStream(RATE, BLOCK_SIZE, channels=1, callback=callback):
        for _ in range(round(seconds * RATE / BLOCK_SIZE)):
            for event in notes.push(await blocks.get()):
                yield event
    for event in notes.flush():
        yield event


async def main() -> None:
    async for event in heard(float(sys.argv[1]) if sys.argv[1:] else 60):
        match event:
            case tracker.NoteOn(time, midi):
                print(f"{time:.2f} s: key {midi} is on", flush=True)
            case tracker.Note(note=name, cents=cents, duration=duration):
                print(f"that was {name}, {cents:+.0f} cents, for {duration:.2f} s", flush=True)


asyncio.run(main())
