"""A player in some surroundings, labelled with what can still be heard of it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from tracker.base.frame import Floats, Samples
from tracker.base.settings import AnalysisSettings
from tracker.music.notes import hz_to_midi, midi_to_hz
from training import octaves, percussion, players, surroundings, synthesis, voices
from training.players import Part, power_rows
from training.sounds import Sounds
from training.surroundings import OCTAVES, normalised
from training.synthesis import CONTROL_SECONDS, Random, gain, log_uniform

TICKS = 768
RATES = (8000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000)
RATE_SHARES = (0.04, 0.16, 0.28, 0.28, 0.04, 0.1, 0.1)  # The lower rates are quicker to make.
SHARES = {
    **{"instruments": 0.12, "extremes": 0.05, "guitars": 0.16, "fonts": 0.05, "strings": 0.055},
    **{"speech": 0.16, "singer": 0.22, "winds": 0.06, "tone": 0.042, "nobody": 0.08},
    **{"duet": 0.035, "struck": 0.03, "harmonics": 0.022, "courses": 0.008, "pedals": 0.012},
}
BENCH = {  # These kinds of scene are dry, with no room, as test signals are.
    **{"bare": 0.048, "moving": 0.03, "plucks": 0.037, "drone": 0.02},
    **{"beyond": 0.008, "depths": 0.01, "synthesiser": 0.046},
    **{"faint": 0.012, "struck": 0.012, "harmonics": 0.012, "pedals": 0.008, "duet": 0.02},
    **{"hollow": 0.014},
}
PLAYERS = {
    "duet": voices.duet,
    "struck": percussion.struck,
    "pedals": octaves.pedals,
    "hollow": octaves.hollow,
}
STRINGS = ("instruments", "extremes", "guitars", "fonts", "strings")
DYING = ("plucks", "struck", "harmonics")  # Even on the bench, these sink into the noise.
FAINT_LINES = 0.06  # This share of the players has faint lines under its notes.
BENCH_WORTH = 2.5  # Their loss is weighted by this, since nothing in them hides the note.
# A note is heard if its best partial is the first over the noise there, and lost under the second.
# Between those it is not judged.
HEARD_DB, LOST_DB = 6, 0
STRUCK_DB = 15  # An onset is judged only if the note then stands this far over the noise.
SUDDEN_DB = 9  # A knock that raises the level by this much is an onset.


class Scene(NamedTuple):
    part: Part
    """With the samples as the microphone has them."""
    settings: AnalysisSettings
    worth: float = 1.0


def _settings(rng: Random, kind: str) -> AnalysisSettings:
    hop = rng.uniform(0.007, 0.0149) if rng.random() < 0.1 else 0.01
    fmin, fmax = rng.choice([25.0, 22.0], p=[0.8, 0.2]), 4500.0
    if kind in ("tone", "strings", "bare") and rng.random() < 0.3:
        fmin, fmax = log_uniform(rng, 8, 25), log_uniform(rng, 4500, 16_000)
    if kind == "depths":
        fmin = log_uniform(rng, 10, 22)
    return AnalysisSettings(fmin=fmin, fmax=fmax, hop_seconds=hop)


def _narrowed(rng: Random, settings: AnalysisSettings, part: Part) -> AnalysisSettings:
    """To about the range that was played, as a user would set it."""
    played = part.pitch[(part.pitch > 0) & (part.pitch < settings.fmax)]
    if not played.size or rng.random() > 0.1:
        return settings
    fmin = max(played.min() / log_uniform(rng, 1.05, 3), settings.fmin)
    fmax = max(played.max(), fmin) * log_uniform(rng, 1.05, 4)
    return AnalysisSettings(fmin=fmin, fmax=fmax, hop_seconds=settings.hop_seconds)


def _guitar(rng: Random, sounds: Sounds, rate: int) -> players.Sounder:
    if sounds.guitars and rng.random() < 0.45:
        return players.recorded_notes(rng, sounds.guitars[rng.integers(len(sounds.guitars))], rate)
    if rng.random() < 0.5:
        return players.made_strings(rng, rate, log_uniform(rng, 0.02, 0.3))
    decay = log_uniform(rng, 0.2, 1.5)
    return lambda key, length: synthesis.plain_string(rng, midi_to_hz(key), length, rate, decay)


def _player(rng: Random, sounds: Sounds, kind: str, settings: AnalysisSettings, rate: int) -> Part:
    seconds = round((TICKS + 4) * settings.hop_seconds + 0.04, 2)
    span = hz_to_midi(settings.fmin) + 0.2, hz_to_midi(settings.fmax) - 0.2
    if kind == "tone" and rng.random() < 0.05:  # It is out of range, and so has no pitch.
        span = span[1] + 2, span[1] + 20
    if kind == "speech":
        return voices.talk(rng, sounds.speech[rng.integers(len(sounds.speech))], seconds, rate)
    if kind == "extremes":
        piano = sounds.extremes[rng.integers(len(sounds.extremes))]
        return players.sampled(rng, piano, seconds, max(rate, 16_000), rng.random() < 0.7)
    if choices := getattr(sounds, kind, None):
        sizes = np.sqrt([len(instrument.notes) for instrument in choices])
        instrument = choices[rng.choice(len(choices), p=sizes / sizes.sum())]
        slow = rng.random() < {"guitars": 0.8, "instruments": 0.55, "fonts": 0.3}[kind]
        return players.sampled(rng, instrument, seconds, rate, slow)
    if kind in ("harmonics", "courses"):
        style = octaves.harmonics if kind == "harmonics" else octaves.courses
        return style(rng, _guitar(rng, sounds, rate), seconds, rate)
    if player := PLAYERS.get(kind):
        return player(rng, seconds, rate)
    if kind == "faint":
        return players.held(rng, seconds, rate, (40, 96), rng.choice([1, 2, 3, 4, 6, 10, 20]))
    if kind in ("singer", "winds"):
        return voices.legato(rng, seconds, rate, kind == "singer")
    if kind == "bare":
        return players.held(rng, seconds, rate, span, rng.choice([1, 1, 1, 1, 2, 3, 5, 30]))
    if kind == "drone":
        return players.held(rng, seconds, rate, (24, 60), rng.choice([3, 3, 4, 6]))
    if kind == "beyond":
        part = players.held(rng, seconds, max(rate, 32_000), (span[1] + 1, span[1] + 18), 1)
        return replace(part, pitch=0 * part.pitch)
    if kind == "depths":
        return players.held(rng, seconds, rate, (span[0], span[0] + 12), int(rng.integers(8, 41)))
    if kind == "moving":
        style = rng.choice(["steps", "sweep", "vibrato"], p=[0.5, 0.2, 0.3])
        return players.tone(rng, seconds, rate, span if rng.random() < 0.3 else (36, 100), style)
    if kind == "plucks" and rng.random() < 0.7:
        return players.plain_plucks(rng, seconds, rate)
    if kind == "synthesiser":
        return players.synthesiser(rng, seconds, rate, span)
    if kind == "nobody":
        return players.silence(seconds, rate)
    return (players.tone if kind == "tone" else players.strings)(rng, seconds, rate, span)


def _background(rng: Random, sounds: Sounds, part: Part, kind: str) -> tuple[Samples, bool]:
    """The noise, and whether it has so clear a pitch that, heard alone, it might be the note."""
    size, rate = part.samples.size, part.rate
    if sounds.noises and rng.random() < (0.15 if kind == "tone" else 0.5):
        hushed = sounds.hushes and rng.random() < (0.5 if kind == "nobody" else 0.35)
        among = sounds.hushes if hushed else sounds.noises
        chosen = among[rng.integers(len(among))]
        noise = surroundings.recorded(rng, chosen, size, rate)
        if rng.random() < 0.5:
            noise = normalised(surroundings.filtered(noise, rate, surroundings.microphone(rng)))
    else:
        noise = surroundings.hiss(rng, size, rate)
    pitched = False
    for _ in range(rng.choice(3, p=[0.62, 0.28, 0.1]) * (kind != "tone")):
        noise = noise + surroundings.machine(rng, size, rate)
    if kind != "tone" and rng.random() < (0.2 if kind == "nobody" else 0.1):
        noise = noise + surroundings.boom(rng, size, rate)
    if kind != "tone" and rng.random() < 0.3:
        db = rng.uniform(-20, -7 if kind == "nobody" else 12)
        noise, pitched = noise + surroundings.hum(rng, size, rate) * gain(db), db > -7
    if rng.random() < (0.4 if kind == "guitars" else 0.25):
        count = int(rng.integers(3, 6) if kind == "nobody" else rng.choice([1, 1, 2, 3, 4, 5]))
        db = rng.uniform(-8, 15)
        noise = noise + surroundings.talkers(rng, sounds, count, size, rate) * gain(db)
        pitched |= bool(count < 3 and db > 3)
    return normalised(noise), pitched


def _best_partial_db(part: Part, noise: Samples) -> Floats:
    """At each row, how far the note stands over the noise in the bin where it does so most."""
    size = 1 << round(np.log2(0.12 * part.rate))
    taper = np.hanning(size).astype("f4")

    def spectra(samples: Samples) -> Floats:
        frames = np.lib.stride_tricks.sliding_window_view(np.pad(samples, size // 2), size)
        bins = fft.rfft(frames[:: size // 2] * taper)[:, 2 : 5000 * size // part.rate]
        return np.asarray(np.abs(bins) ** 2)

    floor = ndimage.uniform_filter(spectra(noise), (5, 3))
    best = 10 * np.log10((spectra(part.samples) / (np.abs(floor) + 1e-20)).max(axis=1) + 1e-9)
    rows = np.arange(part.pitch.size) * CONTROL_SECONDS * part.rate / (size // 2)
    return np.asarray(np.interp(rows, np.arange(best.size), best))


def _judge(part: Part, noise: Samples) -> None:
    """Take back the labels of what the noise covers."""
    db = _best_partial_db(part, noise)
    part.pitch[(part.pitch > 0) & (db < HEARD_DB)] = np.nan
    part.pitch[db < LOST_DB] = 0
    ahead = np.append(db, np.zeros(20))
    faint = [time for time in part.onsets if ahead[int(time / CONTROL_SECONDS) + 10] < STRUCK_DB]
    part.unsure += [(time - 0.02, time + 0.1) for time in faint]
    part.onsets = [time for time in part.onsets if time not in faint]


def _label_knocks(part: Part, times: list[float]) -> None:
    db = 10 * np.log10(power_rows(part.samples, part.rate, part.pitch.size) + 1e-20)
    for time in times:
        row = int(time / CONTROL_SECONDS)
        rise = db[row] - db[max(row - 9, 0)]
        if rise > SUDDEN_DB:
            part.onsets.append(time)
        elif rise > SUDDEN_DB / 2 or row < 9:
            part.unsure.append((time - 0.02, time + 0.06))


def _switch_on(rng: Random, part: Part, noise: Samples) -> None:
    """The noise was not always there, as a recorder opens with silence or a fan is started."""
    time = rng.uniform(0.1, 0.8)
    noise[: int(time * part.rate)] *= gain(rng.uniform(-110, -25))
    part.unsure.append((time - 0.03, time + 0.1))


def _on_the_bench(rng: Random, part: Part, kind: str) -> Part:
    """As a program makes it: in noise about as loud, or in little, or in none at all."""
    heard = normalised(part.samples)
    slope = rng.uniform(2, 7) if kind == "drone" else rng.choice([0, 0, 3, 6])
    db = -slope * np.maximum(OCTAVES, rng.uniform(0, 1.5))
    noise = normalised(surroundings.filtered(rng.standard_normal(heard.size, "f4"), part.rate, db))
    if kind == "bare" and not slope and rng.random() < 0.7:  # White noise hides no steady tone.
        noise = noise * gain(rng.uniform(-10, 4))
        part.pitch[:30] = np.nan
    elif kind == "drone":
        noise = noise * gain(rng.uniform(-8, 3))
        _judge(replace(part, samples=heard), noise)
        part.pitch[:12], part.pitch[12:50] = 0, np.nan
    else:
        noise = noise * gain(-rng.triangular(8, 15, 75)) * (rng.random() < 0.65)
        if kind in DYING:
            _judge(part, noise * part.samples.std())
        elif rng.random() < 0.5:  # The noise starts with the tone.
            noise[: np.argmax(heard != 0)] = 0
    heard = heard + noise
    heard = heard / np.abs(heard).max() * log_uniform(rng, 0.02, 1)
    part.samples = np.asarray(
        np.round(heard * 2**15) / 2**15 if rng.random() < 0.3 else heard, "f4"
    )
    return part


def make_scene(rng: Random, sounds: Sounds) -> Scene:
    mix = [*SHARES.items(), *BENCH.items()]
    shares = np.array([share * bool(getattr(sounds, kind, True)) for kind, share in mix])
    drawn = rng.choice(len(mix), p=shares / shares.sum())
    kind = mix[drawn][0]
    rate, settings = int(rng.choice(RATES, p=RATE_SHARES)), _settings(rng, kind)
    part = _player(rng, sounds, kind, settings, rate)
    rate = part.rate
    settings = _narrowed(rng, settings, part)
    if kind == "faint" or rng.random() < FAINT_LINES:
        octaves.add_faint_lines(rng, part)
    if drawn >= len(SHARES):
        return Scene(_on_the_bench(rng, part, kind), settings, BENCH_WORTH)
    clean = rng.random() < (0.45 if kind == "tone" else 0.31)
    if not clean or rng.random() < 0.35:
        dry = clean or rng.random() < (0.6 if kind in ("guitars", "tone") else 0.3)
        db = surroundings.microphone(rng) if rng.random() < 0.7 else 0 * OCTAVES
        if kind in STRINGS and rng.random() < 0.2:
            db = db + surroundings.thinness(rng)
        response = None if dry else surroundings.room(rng, sounds, rate)
        part.samples = surroundings.filtered(part.samples, rate, db, response)
    power = power_rows(part.samples, rate, part.pitch.size)
    loud = np.sqrt(np.percentile(power, 85) / (rate // 25)) or part.samples.std() or 1.0
    snr_db = (
        rng.uniform(28, 80)
        if clean
        else rng.triangular(*((-5, 0, 34) if kind == "tone" else (2, 10, 34)))
    )
    snr_db += 10 * (part.lone and snr_db < 8)
    noise, pitched = _background(rng, sounds, part, kind)
    noise *= loud * gain(-snr_db) * (snr_db < 70 or kind == "nobody")
    if kind != "tone" and rng.random() < 0.12:
        _switch_on(rng, part, noise)
    # Only time can tell such a tone from a machine.
    if kind == "tone" and snr_db < 8 and part.pitch[0] > 0:
        part.pitch[:30], part.pitch[30:60] = 0, np.nan
    if pitched:  # Until the player has begun, nothing says that this is the background.
        part.pitch[: np.argmax(part.pitch != 0)] = np.nan
    unjudged = np.isnan(part.pitch) & (np.cumsum(part.pitch > 0) == 0)
    times: list[float] = []
    if rng.random() < (0.6 if kind == "nobody" else 0.2):
        knocks, times = surroundings.knocks(rng, sounds, noise.size, rate)
        level = (
            noise.std() * gain(rng.uniform(0, 60))
            if kind == "nobody"
            else loud * gain(rng.uniform(-30, -8))
        )
        noise += knocks * level
    _judge(part, noise)
    part.pitch[unjudged] = np.nan
    heard = part.samples + noise
    if rng.random() < 0.04:
        heard = np.clip(heard, *np.array([-1, 1]) * np.abs(heard).max() * rng.uniform(0.2, 0.8))
    part.samples = np.asarray(
        heard / (np.abs(heard).max() + 1e-20) * log_uniform(rng, 0.05, 1), "f4"
    )
    _label_knocks(part, times)
    return Scene(part, settings)
