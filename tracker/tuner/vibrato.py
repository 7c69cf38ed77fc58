"""The recent pitch of a note: its mean, and its vibrato if it has one."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from tracker.base.frame import Floats, Frame

RATES_HZ = np.arange(3.0, 9.01, 0.1)
LEAST_CYCLES = 1.8
LEAST_FRAMES = 16
LEAST_CENTS = 7.0  # A smaller swing hardly moves the needle, and a room can cause one.
WIDEST_CENTS = 250.0  # A frame that is further from the last belongs to another note.
BEGINS, GOES_ON = 0.7, 0.4  # The sinusoid must explain this share of the pitch's variance.
BIAS = 0.013  # The frames' own errors can shift the centre by this share of the swing.
MEAN_SECONDS = 0.2  # About one cycle of a vibrato.
EVERY_SECONDS = 0.05


class Vibrato(NamedTuple):
    centre_hz: float
    uncertainty_cents: float
    """Half the width of the centre's 95 % interval."""
    hz: float
    cents: float
    """The swing to either side."""


def fit_vibrato(times: Floats, cents: Floats, least_share: float) -> Vibrato | None:
    """The level and the sinusoid that fit these cents from 1 Hz best, by least squares, if the
    sinusoid explains at least this share of their variance."""
    seconds, swing = times[-1] - times[0], cents - cents.mean()
    if times.size < LEAST_FRAMES or 2 * swing.var() < LEAST_CENTS**2:
        return None
    phases = 2 * np.pi * np.outer(RATES_HZ, times - times.mean())
    waves = np.stack([np.cos(phases), np.sin(phases)], axis=1)
    means = waves.mean(axis=2, keepdims=True)
    waves -= means
    products = waves @ swing
    sizes = np.linalg.solve(waves @ waves.transpose(0, 2, 1), products[..., None])[..., 0]
    shares = (sizes * products).sum(axis=1) / (swing @ swing)
    best = int(shares.argmax())
    cycles, depth = RATES_HZ[best] * seconds, math.hypot(*sizes[best])
    if shares[best] < least_share or cycles < LEAST_CYCLES or depth < LEAST_CENTS:
        return None
    centre = cents.mean() - sizes[best] @ means[best, :, 0]
    # The centre is as unsure as the means of its single cycles are unlike each other.
    pieces = np.array_split(swing - sizes[best] @ waves[best], round(cycles))
    error = np.std([piece.mean() for piece in pieces], ddof=1) / math.sqrt(len(pieces))
    return Vibrato(
        math.pow(2, centre / 1200),
        math.hypot(2 * error, BIAS * depth),
        float(RATES_HZ[best]),
        depth,
    )


class PitchHistory:
    def __init__(self) -> None:
        self._points: deque[tuple[float, float]] = deque()  # Each is a time and cents from 1 Hz.
        self._vibrato: Vibrato | None = None
        self._fitted_at = -math.inf

    def push(self, frame: Frame, start: float) -> None:
        """Take each frame, and forget those from before `start`."""
        if frame.f0 > 0:
            self._points.append((frame.time, 1200 * math.log2(frame.f0)))
        while self._points and self._points[0][0] < start:
            self._points.popleft()

    def begin(self, start: float) -> None:
        """A new note began at this time."""
        self._points = deque(point for point in self._points if point[0] >= start)
        self._vibrato = None

    def mean_hz(self) -> float:
        """The mean pitch of the note that the latest voiced frame belongs to."""
        (now, last), total, count = self._points[-1], 0.0, 0
        for time, cents in reversed(self._points):
            if now - time >= MEAN_SECONDS:
                break
            if abs(cents - last) < WIDEST_CENTS:
                total, count = total + cents, count + 1
        return math.pow(2, total / count / 1200)

    def vibrato(self) -> Vibrato | None:
        if not self._points:
            return None
        now, last = self._points[-1]
        if now - self._fitted_at > 0.99 * EVERY_SECONDS:
            own = [point for point in self._points if abs(point[1] - last) < 2 * WIDEST_CENTS]
            times, cents = zip(*own, strict=True)
            share, self._fitted_at, self._vibrato = GOES_ON if self._vibrato else BEGINS, now, None
            if max(cents) - min(cents) > LEAST_CENTS:  # Most notes hold too still to need a fit.
                self._vibrato = fit_vibrato(np.array(times), np.array(cents), share)
        return self._vibrato
