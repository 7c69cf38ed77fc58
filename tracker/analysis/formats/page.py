"""One page that holds a recording's picture and its sound, and fetches nothing."""

import io
from base64 import b64encode
from hashlib import sha256
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from tracker import __version__
from tracker.analysis.formats.overview import LEAP_KEYS, NOTE_COLOUR, PITCH_COLOUR, Overview
from tracker.analysis.formats.pieces import Piece, Recording
from tracker.analysis.formats.soundtrack import Soundtrack
from tracker.analysis.formats.summary import Summary
from tracker.analysis.formats.writer import Writer
from tracker.music.notes import nearest_key, note_name
from tracker.ui.rendering import ASSETS, clock_time, render

MOST_COLUMNS = 16_384  # Browsers draw no wider image reliably.
MOST_PITCHES = 1 << 19  # This keeps every frame of 87 minutes.
STEPS_A_KEY = 400  # A pitch is sent as two bytes, in quarters of a cent, with 0 for none.
JPEG_QUALITY = 80


def _base64(content: bytes) -> str:
    return b64encode(content).decode()


def _jpeg(greys: NDArray[np.uint8]) -> bytes:
    file = io.BytesIO()
    Image.fromarray(np.ascontiguousarray(greys)).save(file, "JPEG", quality=JPEG_QUALITY)
    return file.getvalue()


def _facts(summary: Summary, recording: Recording) -> dict[str, str]:
    def name(hz: float) -> str:
        return note_name(nearest_key(hz, recording.pitch.a4)[0], recording.pitch.accidentals)

    seconds, (reference, uncertainty) = summary.seconds, summary.reference
    facts = {
        "Length": f"{seconds:.1f} s" if seconds < 60 else clock_time(seconds),
        "With a pitch": f"{100 * summary.pitched_share:.0f} %",
        "Notes": str(summary.notes),
    }
    if summary.median_hz > 0:
        facts["Median"] = f"{name(summary.median_hz)}, {summary.median_hz:.1f} Hz"
        facts["Range"] = f"{name(summary.low_hz)} to {name(summary.high_hz)}"
    if reference > 0:
        bar = f" ± {uncertainty:.1f} cents" if uncertainty >= 0 else ""
        facts["Suggests A4 at"] = f"{reference:.1f} Hz{bar}"
    return facts


def _drawing(overview: Overview) -> dict[str, Any]:
    """What `recording.js` draws."""
    spectrogram, pitch = overview.spectrogram, overview.recording.pitch
    steps = np.rint(STEPS_A_KEY * np.nan_to_num(overview.pitches())).clip(0, 0xFFFF)
    return {
        "image": "data:image/jpeg;base64," + _base64(_jpeg(spectrogram.finish())),
        "imageSeconds": spectrogram.seconds,
        "topKey": spectrogram.top_key,
        "seconds": overview.seconds,
        "shownKeys": overview.shown_keys(),
        "a4": pitch.a4,
        "names": [note_name(key, pitch.accidentals) for key in range(0xFFFF // STEPS_A_KEY + 2)],
        "pitches": _base64(steps.astype("<u2").tobytes()),
        "stepsAKey": STEPS_A_KEY,
        "pitchSeconds": overview.pitch_step_seconds,
        "leapKeys": LEAP_KEYS,
        "notes": [
            (round(n.start, 3), round(n.end, 3), n.key, round(n.cents)) for n in overview.notes
        ],
        "colours": {"pitch": PITCH_COLOUR, "note": NOTE_COLOUR},
    }


class WebPage(Writer):
    def __init__(self, recording: Recording, file: BinaryIO) -> None:
        super().__init__(recording, file)
        self._overview = Overview(recording, MOST_COLUMNS, MOST_PITCHES)
        self._sound = Soundtrack(recording.rate, recording.expected_seconds)

    def take(self, piece: Piece) -> None:
        self._overview.take(piece)
        self._sound.push(piece.samples)

    def finish(self, summary: Summary) -> None:
        script = ASSETS["recording.js"].read_text("utf-8")
        sound = self._sound
        page = render(
            "recording.html",
            title=self.recording.title or "Recording",
            version=__version__,
            facts=_facts(summary, self.recording),
            drawing=_drawing(self._overview),
            sound=f"data:{sound.encoding.media_type};base64,{_base64(sound.finish())}",
            sound_ends=clock_time(sound.seconds) if sound.seconds < summary.seconds - 1 else "",
            script=script,
            script_digest=_base64(sha256(script.encode()).digest()),
        )
        self.file.write(page.encode())

    def close(self) -> None:
        self._sound.close()
