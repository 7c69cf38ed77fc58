"""Playing a synthesiser, and tracking several channels.

The constants in `tracker/stream/announcer.py` came from a grid search for the most right first
notes within the target's median, on the pianos and plucked strings that are not held out.
"""

import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import soundfile

import tracker
from benchmarks import recordings, virtual_mic
from benchmarks.figures import Figure, Run, UnavailableError, percent, percentile
from benchmarks.processes import COMMAND, phrase, processor_seconds
from benchmarks.signals import RATE
from benchmarks.track.live import BLOCKS_BEFORE_A_FRAME, SOAK_SECONDS, WATCH_SECONDS
from benchmarks.tuner.readings import FRAME_DELAY
from tracker.base.frame import Floats, Samples
from tracker.base.samples import Block
from tracker.io.sinks.midi import ChannelLayout
from tracker.stream import Stream
from tracker.stream.mode import Plain
from tracker.track.views.synthesiser import Synthesiser

LOWEST_KEY = 40
KINDS = {"struck": ("piano", "plucked"), "others": ("bowed", "wind", "voice", "other")}
LEAD_SECONDS = 0.5
AUBIO_HOP = 256


class Played(NamedTuple):
    strikes: list[tuple[float, int]]
    """The time of the sound at which each `note_on` went out, and its key."""
    errors: Floats
    """For each frame with a pitch, the cents to note plus bend; infinite if no note sounded."""


def play(samples: Samples, rate: int) -> Played:
    """What a receiver makes of the messages, in blocks of 10 ms as from a microphone."""
    messages: list[Sequence[int]] = []
    synthesiser = Synthesiser(messages.append, ChannelLayout(None, 2), 440.0)
    stream = Stream(tracker.Analyzer(rate, peaks=0), Plain(follows_notes=True))
    strikes, errors, key, bend = [], [], np.inf, 0.0
    blocks = (Block(samples[at : at + rate // 100]) for at in range(0, samples.size, rate // 100))
    for heard in stream.listen(blocks):
        synthesiser.hear(heard, 0)
        for status, first, second in messages:
            bend = 2 * (128 * second + first - 8192) / 8192 if status == 0xE0 else bend
            key = {0x90: first, 0x80: np.inf}.get(status, key)
            strikes += [(heard.frames[-1].time + FRAME_DELAY, first)] if status == 0x90 else []
        messages.clear()
        for frame in (frame for frame in heard.frames[-1:] if frame.f0 > 0):
            errors.append(100 * abs(key + bend - 69 - 12 * np.log2(frame.f0 / 440)))
    return Played(strikes, np.array(errors))


def _aubio_strikes(samples: Samples, rate: int) -> list[tuple[float, int]]:
    """aubionotes at its defaults."""
    import aubio

    detector = aubio.notes("default", 2 * AUBIO_HOP, AUBIO_HOP, rate)
    ends = range(AUBIO_HOP, samples.size, AUBIO_HOP)
    keys = ((end / rate, int(detector(samples[end - AUBIO_HOP : end])[0])) for end in ends)
    return [(time, key) for time, key in keys if key]


def _strikes(run: Run, samples: Samples, rate: int) -> list[tuple[float, int]]:
    return play(samples, rate).strikes if run.name == "tracker" else _aubio_strikes(samples, rate)


def note_on(run: Run) -> Iterator[Figure]:
    """From the attack of a held-out instrument to its note_on, and how many a performance gets."""
    if run.name not in ("tracker", "yinfast"):  # That peer stands for aubio's note detector.
        return
    for kind, families in KINDS.items():
        waits, rights = [], []
        for note in recordings.notes(run.audio, *families, seconds=1, held_out=True):
            for _ in range(3 * (note.key >= LOWEST_KEY)):  # The attack falls anywhere in a hop.
                lead = round((LEAD_SECONDS + run.rng.uniform(0, 0.01)) * note.rate)
                heard = np.concatenate([np.zeros(lead, np.float32), note.samples])
                time, key = next(iter(_strikes(run, heard, note.rate)), (np.inf, 0))
                waits.append(1000 * (time - (lead + note.attack) / note.rate))
                rights.append(key == note.key)
        yield Figure(f"{kind}: median, ms", percentile(waits, 50), "<= 35")
        yield Figure(f"{kind}: 90th percentile, ms", percentile(waits, 90), "<= 70")
        yield Figure(f"{kind}: the first is the right note, %", percent(rights), ">= 97")
    takes = list(recordings.labelled(run.audio, "played", "notes"))
    count = sum(len(_strikes(run, take.samples, take.rate)) for take in takes)
    yield Figure("for each played note", count / sum(len(take.labels) for take in takes), "<= 1.1")
    if run.name == "tracker":
        songs = recordings.labelled(run.audio, "song", "f0")
        errors = np.concatenate([play(take.samples, take.rate).errors for take in songs])
        yield Figure("a singer's note plus bend: within 5 cents, %", percent(errors <= 5), ">= 95")


def channels(_run: Run) -> Iterator[Figure]:
    """Eight live channels as JSON lines for ten minutes, and the cost of one, two and four."""
    if not virtual_mic.is_available():
        raise UnavailableError(f"needs {virtual_mic.PACKAGES}")
    notes, shares = phrase(), {}
    with TemporaryDirectory() as name, virtual_mic.VirtualMic(Path(name), 8) as mic:
        sound = np.column_stack([np.roll(notes, 7 * RATE * turn // 4) for turn in range(8)])
        with soundfile.SoundFile(f"{name}/eight.wav", "w", RATE, 8) as file:
            for _ in range((SOAK_SECONDS + 4 * WATCH_SECONDS) // 15 + 2):
                file.write(sound)
        mic.play(Path(file.name))
        for count, seconds in (*((n, WATCH_SECONDS) for n in (1, 2, 4)), (8, SOAK_SECONDS)):
            numbers = ",".join(map(str, range(1, count + 1)))
            command = [*COMMAND, "track", "--channels", numbers, "--rate", str(RATE)]
            with subprocess.Popen(
                [*command, "--duration", str(seconds)], env=mic.environment, stdout=subprocess.PIPE
            ) as track:
                assert track.stdout
                lines = track.stdout.readline().count(b"\n")
                before = processor_seconds(track.pid)
                lines += sum(1 for _ in track.stdout)
                shares[count] = 100 * (processor_seconds(track.pid) - before) / seconds
            yield Figure(f"{count} of them, % of a core", shares[count], "<= 30")
    yield Figure("frames missing", 8 * (100 * SOAK_SECONDS - BLOCKS_BEFORE_A_FRAME) - lines, "<= 0")
    yield Figure("the cost of eight, over four", shares[8] / shares[4], "<= 2.1")
