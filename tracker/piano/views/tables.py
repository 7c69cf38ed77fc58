"""Measurements and stretch curves as lines."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from tracker.base.settings import PitchSettings
from tracker.io.sinks.formats import Format, row_format
from tracker.io.sinks.rows import Row, printable, rounded
from tracker.music.notes import note_name
from tracker.piano.profile.document import Entry
from tracker.piano.stretch import BEATING, StretchedKey, beat_rates

ENTRY_KEYS = ("note", "midi", "f0", "B", "B_uncertainty", "date", "status", "source")
STRETCH_KEYS = (
    *("midi", "note", "target_hz", "cents", "B", "measured"),
    *("octave_beats", "fifth_beats", "twelfth_beats"),
    *("third_beats", "fourth_beats", "sixth_beats", "tenth_beats"),
)


def stretch_format(
    name: str, curve: Mapping[int, StretchedKey], style: str, pitch: PitchSettings
) -> Format[StretchedKey]:
    def row(entry: StretchedKey) -> Row:
        beats = beat_rates(curve, entry.key, style)
        return {
            "midi": entry.key,
            "note": note_name(entry.key, pitch.accidentals),
            "target_hz": rounded(entry.hz, 5),
            "cents": rounded(entry.cents, 3),
            "B": float(f"{entry.stiffness:.4e}"),
            "measured": entry.measured,
            **{f"{interval}_beats": rounded(rate, 3) for interval, rate in beats.items()},
        }

    def text(entry: StretchedKey) -> str:
        rates = beat_rates(curve, entry.key, style).values()
        beats = "".join(" " * 8 if rate is None else f"{rate:+z8.2f}" for rate in rates)
        return (
            f"{note_name(entry.key, pitch.accidentals):4}{entry.hz:11.3f}{entry.cents:+z8.2f}"
            f"{entry.stiffness:11.2e}{'*' if entry.measured else ' '}{beats}"
        ).rstrip()

    heading = [
        f"{'(* measured)':>35}{'beats a second, + if wide':>28}",
        "note  target Hz   cents          B "
        + "".join(f"{interval:>8}" for interval in ("octave", *BEATING)),
    ]
    return row_format(name, STRETCH_KEYS, row, Format(heading, text))


def entry_format(name: str, title: str, pitch: PitchSettings) -> Format[Entry]:
    def row(entry: Entry) -> Row:
        figures = {key: getattr(entry.note, key) for key in ENTRY_KEYS[1:5]}
        return {"note": note_name(entry.note.midi, pitch.accidentals), **figures} | {
            key: getattr(entry, key) for key in ENTRY_KEYS[5:]
        }

    def text(entry: Entry) -> str:
        note, date = entry.note, entry.date or "undated"
        with suppress(ValueError, OverflowError):
            date = datetime.fromisoformat(date).astimezone().strftime("%Y-%m-%d %H:%M")
        return printable(
            f"{row(entry)['note']:4}{note.f0:10.3f}{note.B:11.3e}{note.B_uncertainty:9.1e}  "
            f"{date:18}{entry.status:10}{Path(entry.source).name}"
        )

    heading = "note    f0, Hz          B        ±  measured          status    source"
    return row_format(name, ENTRY_KEYS, row, Format([printable(title), heading], text))


def renaming_words(renamed: Mapping[int, int], accidentals: str) -> str:
    """A message about keys that have other names now, if any have."""
    if not renamed:
        return ""
    old, new = (note_name(key, accidentals) for key in min(renamed.items()))
    return (
        f"the piano's pitch is now judged otherwise, which renames {len(renamed)} earlier "
        f"{'key' if len(renamed) == 1 else 'keys'}: {old} is now {new}"
    )
