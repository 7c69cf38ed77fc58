"""People playing in real rooms: the checks on the recordings in `field`."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks import recordings
from benchmarks.contenders import RIVAL, Method
from benchmarks.figures import Figure, Run, percent
from benchmarks.recordings import is_held_out
from benchmarks.signals import cents_off
from tracker.base.frame import Floats, Samples
from tracker.music.notes import midi_to_hz

KINDS = ("instruments", "song", "speech")
NOISE_SHARE = 10 ** (-10 / 20)  # The noise has this share of the sound's amplitude.
HIT_CENTS, STRING_CENTS = 50, 60
FEW_TAKES = 6  # A smaller set is heard three times, so that it meets more noises.


@cache
def _surroundings(folder: Path, rate: int, held_out: bool) -> list[Floats]:
    paths = [p for p in sorted(folder.glob("*.flac")) if is_held_out(p.stem) or not held_out]
    return [
        signal.resample_poly(samples, rate, own) for samples, own in map(recordings.read, paths)
    ]


def noise(run: Run, turn: int, size: int, rate: int) -> Floats:
    """Of unit power: fans, a kitchen, voices or an amplifier's buzz."""
    noises = _surroundings(run.audio / "field" / "noise", rate, run.held_out)
    chosen = noises[turn % len(noises)]
    chosen = np.resize(np.roll(chosen, run.rng.integers(chosen.size)), size)
    return np.asarray(chosen / chosen.std())


def reverberant(run: Run, turn: int, samples: Samples | Floats, rate: int) -> Floats:
    rooms = _surroundings(run.audio / "field" / "rooms", rate, run.held_out)
    room = rooms[turn % len(rooms)]
    return np.asarray(signal.fftconvolve(samples, room[np.abs(room).argmax() :])[: samples.size])


def in_a_home(run: Run, turn: int, samples: Samples, rate: int) -> Floats:
    heard = reverberant(run, turn + turn // 6, samples, rate)
    return np.asarray(heard + NOISE_SHARE * heard.std() * noise(run, turn, heard.size, rate))


def performances(run: Run, kind: str, *, noisy: bool) -> Iterator[recordings.Take]:
    takes = list(recordings.labelled(run.audio, kind, "f0"))
    repeats = 3 if noisy and len(takes) < FEW_TAKES else 1
    for turn, take in enumerate(take for take in takes for _ in range(repeats)):
        heard = in_a_home(run, turn, take.samples, take.rate) if noisy else take.samples
        yield take._replace(samples=(0.5 * heard / np.abs(heard).max()).astype(np.float32))


def read_at(wanted: Floats, times: Floats, hz: Floats) -> Floats:
    """Between two readings of one note, or else the nearer reading."""
    hz, after = np.nan_to_num(hz), np.clip(np.searchsorted(times, wanted), 1, times.size - 1)
    nearer = np.where(2 * wanted < times[after - 1] + times[after], after - 1, after)
    one_note = np.abs(hz[after] - hz[after - 1]) < 0.1 * hz[after]
    return np.where(one_note, np.interp(wanted, times, hz), hz[nearer])


def frame_f1(run: Run, kind: str, noisy: bool) -> float:
    hits = counted = 0
    for take in performances(run, kind, noisy=noisy):
        times, truth = take.labels.T
        found = read_at(times, *run.who.whole(take.samples, take.rate))
        hits += int(np.sum(cents_off(found, truth) < HIT_CENTS))
        counted += int(np.count_nonzero(truth) + np.count_nonzero(found))
    return float(200 * hits / counted)


def _against_the_rival(run: Run, *, noisy: bool) -> Iterator[Figure]:
    rival = Run(run.recordings, RIVAL, run.seed, held_out=run.held_out)
    for kind in KINDS:
        target = f">= {frame_f1(rival, kind, noisy):.1f}" if run.name == "tracker" else ""
        yield Figure(f"{kind}, F1", frame_f1(run, kind, noisy), target)


def quiet(run: Run) -> Iterator[Figure]:
    """Whole performances against their authors' frame labels. The target is SwiftF0's figure."""
    return _against_the_rival(run, noisy=False)


def noisy(run: Run) -> Iterator[Figure]:
    """The same in measured rooms, with household noise 10 dB down."""
    return _against_the_rival(run, noisy=True)


def on_phones(run: Run, method: Method) -> Iterator[Figure]:
    ways = (("as recorded", 0.0, (99, 1, 1)), ("in noise", NOISE_SHARE, (97, 2, 4)))
    for label, share, targets in ways:
        right, wrong, early = [], [], []
        for turn, take in enumerate(recordings.labelled(run.audio, "guitars", "notes")):
            if run.held_out and not is_held_out(take.name):
                continue
            ((start, end, key),), samples, rate = take.labels, take.samples, take.rate
            floor = noise(run, turn + turn // 6, samples.size, rate)
            heard = samples + share * samples[int(start * rate) :][:rate].std() * floor
            times, pitches = method(heard.astype(np.float32), rate)
            off = cents_off(pitches, midi_to_hz(key))
            ringing = (times > start + 0.1) & (times < end)
            right.append(percent(off[ringing & (times < start + 2)] < STRING_CENTS))
            wrong.append(percent((off[ringing] >= STRING_CENTS) & np.isfinite(off[ringing])))
            early += list(pitches[times < start - 0.1] > 0)
            if right[-1] < 90 or wrong[-1] > 10:
                run.report_miss(
                    f"{take.name} {label}: {right[-1]:.0f} % right, {wrong[-1]:.0f} % wrong"
                )
        yield Figure(f"{label}, right, %", float(np.mean(right)), f">= {targets[0]}")
        yield Figure(f"{label}, wrong, %", float(np.mean(wrong)), f"<= {targets[1]}")
        yield Figure(f"{label}, pitch before the pluck, %", percent(early), f"<= {targets[2]}")


def phones(run: Run) -> Iterator[Figure]:
    """Guitars' open strings on phones: as they are, and with noise 10 dB down."""
    return on_phones(run, run.who.whole)
