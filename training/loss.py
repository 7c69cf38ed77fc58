"""How wrong the network's answers are."""

import jax
import jax.numpy as jnp
import numpy as np
import optax

from tracker.dsp.pitch.lookahead import START
from tracker.dsp.pitch.network import BEND, BENDS, ONSET
from tracker.dsp.pitch.resolutions import RESOLUTIONS
from tracker.dsp.runtime.records import Array
from training.examples import UNKNOWN, Example, Retrospect
from training.model import Choice

Losses = dict[str, jax.Array]

WEIGHTS = {"note": 1.0, "hit": 0.7, "bend": 3.0, "onset": 2.0, "start": 1.0}
# A pitch is half right at these distances from an exact label, and from a note's mean pitch.
HIT_CENTS, KEY_CENTS = 48, 65
# These weigh the resolutions, of which the short one is the most used.
HIT_SHARES = (0.6, 0.2, 0.2)
# A candidate this far off is half right, as extrapolation may yet bring it nearer.
CANDIDATE_CENTS = 75
# These are the scale of the Cauchy loss on the extrapolation, and its reach.
BEND_CENTS, MOST_BEND_CENTS = 40, 300


def _cents(hz: jax.Array, truth: Array) -> jax.Array:
    """From the true pitch; very many where there is none."""
    pitch = jnp.where(truth > 0, truth, 1e-3)
    return 1200 * jnp.log2(hz / jnp.expand_dims(pitch, range(2, hz.ndim)))


def _note(choice: Choice, truth: Example | Retrospect) -> jax.Array:
    """The cross-entropy over the lanes and no pitch, which is right if no lane holds the note."""
    off = abs(_cents(jnp.asarray(truth.f0), truth.pitch)).min(-1) / CANDIDATE_CENTS
    none = jnp.all((off > 1) | ~truth.listed, -1, keepdims=True)
    merit = jnp.concatenate([-(jnp.log1p(off**2) ** 4), jnp.where(none, 0, -1e3)], -1)
    odds = jnp.concatenate([choice.odds, choice.silence[..., None]], -1)
    return jax.nn.logsumexp(odds, -1) - jax.nn.logsumexp(odds + merit, -1)


def losses_of(choice: Choice, verdict: jax.Array, truth: Example | Retrospect) -> Losses:
    cents = _cents(choice.winner_hz, truth.pitch)
    bent = cents[..., 0] + 1200 / np.log(2) * BENDS * verdict[..., BEND]
    bend = jnp.log1p((bent / BEND_CENTS) ** 2) * (abs(cents[..., 0]) < MOST_BEND_CENTS)
    cents = cents.at[..., 0].set(jax.lax.stop_gradient(bent))
    hits = 1 / (1 + (cents / jnp.where(truth.exact, HIT_CENTS, KEY_CENTS)[..., None]) ** 8)
    hit = optax.sigmoid_binary_cross_entropy(verdict[..., :RESOLUTIONS], hits)
    onset = optax.sigmoid_binary_cross_entropy(verdict[..., ONSET], truth.onset)
    terms = {
        "note": _note(choice, truth) * ~jnp.isnan(truth.pitch),
        "hit": hit @ np.array(HIT_SHARES) * ~jnp.isnan(truth.pitch),
        "bend": bend * truth.exact,
        "onset": onset * (truth.onset != UNKNOWN),
    }
    return {name: WEIGHTS[name] * jnp.mean(term * truth.worth) for name, term in terms.items()}


def start_loss(verdict: jax.Array, truth: Retrospect) -> Losses:
    loss = optax.sigmoid_binary_cross_entropy(verdict[..., START], truth.start)
    return {"start": WEIGHTS["start"] * jnp.mean(loss * (truth.start != UNKNOWN) * truth.worth)}
