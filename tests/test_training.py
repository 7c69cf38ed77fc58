"""A few steps of training, and the compiled network against the one that was trained."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tracker
from benchmarks import signals
from benchmarks.signals import RATE, steady, voice
from tests.helpers import need_module
from tracker.base.settings import AnalysisSettings
from tracker.dsp.pitch import lookahead, network
from tracker.dsp.pitch.layers import read_weights


def test_the_weights_are_small():
    assert network.WEIGHTS_FILE.stat().st_size + lookahead.WEIGHTS_FILE.stat().st_size < 300_000


def test_a_few_steps_learn_and_the_same_seed_gives_the_same_weights(tmp_path, monkeypatch):
    need_module("jax", "train")
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path / "jax"))  # It compiles only once.

    def train(folder):
        folder.mkdir()
        options = ["--rounds=2", "--lookahead-rounds=2", "--scenes=12", "--steps=40"]
        command = [sys.executable, "-m", "training", *options, f"--output={folder}"]
        return subprocess.check_output(command, cwd=Path(__file__).parents[1], text=True)

    printed = train(tmp_path / "a")
    notes, hits = (np.array(re.findall(f"{n}=(\\S+)", printed), float) for n in ("note", "hit"))
    assert notes[1] < 0.8 * notes[0]
    assert all(hits[1::2] < hits[::2])
    train(tmp_path / "b")
    for each, kind in ((network, network.Weights), (lookahead, lookahead.LookaheadWeights)):
        a, b = (read_weights(tmp_path / n / each.WEIGHTS_FILE.name, kind) for n in "ab")
        assert a.tobytes() == b.tobytes()


def test_lookaheads_kernel_agrees_with_its_twin(rng):
    """The sound is shorter than the lookahead, so every frame sees to its end, as in training."""
    need_module("jax", "train")
    from training import examples
    from training.lookahead import decide

    phrase = [voice(np.geomspace(180, 240, RATE // 5)), np.zeros(2000), voice(steady(70, 0.24))]
    sound = signals.with_noise(np.concatenate(phrase), 0, rng).astype(np.float32)
    result = tracker.analyze(sound, RATE, lookahead_seconds=0.5)
    settings, first = AnalysisSettings(), network.shipped_weights()
    seen = examples.seen_with_lookahead(
        examples.trace(sound, RATE, settings, first, len(result))[0]
    )
    stream = examples.Retrospect(*(each[:, None] for each in seen), *[None] * 5)
    weights = {name: each.astype("f4") for name, each in np.load(lookahead.WEIGHTS_FILE).items()}
    chances = 1 / (1 + np.exp(-np.asarray(decide(weights, stream)[1])[:, 0, :3]))
    assert result.confidence.std() > 0.1
    assert np.abs(chances - result.confidence[:, None]).min(axis=1).max() < 0.005


def test_the_kernel_agrees_with_the_training_codes_forward_pass(rng):
    need_module("jax", "train")
    from training import examples, model

    phrase = [signals.string(41.2, 3e-4, rng), np.zeros(RATE // 4), voice(steady(700, 0.5))]
    sound = signals.with_noise(np.concatenate(phrase), 15, rng).astype(np.float32)
    ticks = len(tracker.analyze(sound, RATE))
    seen, _ = examples.trace(sound, RATE, AnalysisSettings(), network.shipped_weights(), ticks)
    stream = examples.Trace(*(each[:, None] for each in seen))
    weights = {name: each.astype("f4") for name, each in np.load(network.WEIGHTS_FILE).items()}
    _, choice = model.score(weights, model.empty_memory(1), stream)
    _, verdict = model.judge(weights, model.empty_memory(1), choice.heard)
    assert seen.odds[seen.listed].std() > 1
    assert np.asarray(choice.odds) == pytest.approx(stream.odds, abs=0.01)
    assert np.asarray(verdict) == pytest.approx(stream.verdict, abs=0.01)
    assert all(0 <= each.min() <= each.max() <= 1.001 for each in seen[:2])


def test_the_segmenter_finds_most_notes_of_made_up_melodies():
    need_module("mir_eval", "peers")
    need_module("soxr", "train")
    command = [sys.executable, "-m", "training.melodies", "--melodies=8"]
    printed = subprocess.check_output(command, cwd=Path(__file__).parents[1], text=True)
    scores = dict(line.split(": ") for line in printed.splitlines())
    assert list(scores) == ["singer", "winds"]
    assert min(map(float, scores.values())) > 60


def test_nothing_held_out_is_trained_on(recordings):
    need_module("jax", "train")
    from training import sounds

    heard = sounds.Sounds()
    sounds.add_recordings(heard, recordings)
    counts = [len(each) for each in (heard.instruments, heard.guitars, heard.noises, heard.rooms)]
    assert counts == [15 - 4, 9 - 3, 6 - 2, 3 - 1]
