"""The examples in the docstrings and on the page about the architecture, run as they stand."""

import doctest
import inspect
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import tracker

PUBLIC = [getattr(tracker, name) for name in tracker.__all__]
FUNCTIONS = [each for each in PUBLIC if inspect.isfunction(each)]
FUNCTIONS += [
    tracker.Analyzer,
    tracker.Analyzer.push,
    tracker.Analyzer.skip,
    tracker.Analyzer.flush,
    tracker.Analysis.notes,
    tracker.Analysis.plot,
    tracker.Analysis.save,
    tracker.Analysis.summary,
    tracker.Analysis.to_dict,
    tracker.NoteTracker,
    tracker.Tuner,
]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda each: each.__name__)
def test_a_public_function_names_each_parameter_and_has_an_example(function):
    text = inspect.getdoc(function)
    for name in inspect.signature(function).parameters.keys() - {"self"}:
        assert f"\n{name} : " in text or f"\n**{name}\n" in text
    assert "\n>>> " in text


@pytest.mark.parametrize(
    "name",
    [
        "analysis",
        "analysis.file",
        "api.note_tracker",
        "api.tuner",
        "dsp.qifft",
        "stream.analyzer",
        "strings.measure",
        "dsp.qifft.padding",
        "dsp.stiffness",
    ],
)
def test_the_examples_give_what_they_show(name):
    failed, attempted = doctest.testmod(import_module(f"tracker.{name}"))
    assert (failed, attempted > 0) == (0, True)


def test_the_example_of_listen_hears_a_microphone(mic):
    program = "import doctest, tracker.api.listener as it; print(*doctest.testmod(it))"
    said = subprocess.check_output([sys.executable, "-c", program], env=mic.environment, text=True)
    assert said == "0 3\n"


def test_the_architecture_pages_mode_and_view_run(capsys):
    page = Path(__file__).parents[1] / "docs" / "architecture.md"
    exec(page.read_text(encoding="utf-8").partition("```python")[2].partition("```")[0], {})
    assert capsys.readouterr().out.endswith("3 attacks so far\n")
