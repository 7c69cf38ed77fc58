"""Starting the app, opening a browser on it, and ending it."""

import os
import stat
import sys
import webbrowser
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import platformdirs

from tracker.app import preferences
from tracker.app.demo import DemoStage
from tracker.app.input_supervisor import InputSupervisor
from tracker.app.navigator import Navigator
from tracker.base import ending
from tracker.base.atomic import make_folder
from tracker.base.settings.commands import AppSettings
from tracker.base.stderr import hush_for_good
from tracker.base.threads import Worker
from tracker.dsp.runtime import jit
from tracker.io.listening import open_stream, prepare
from tracker.io.sources.base import Source
from tracker.piano.profile.profile_folder import ProfileFolder
from tracker.stream.analyzer import stages_for
from tracker.tuner.display_state import STAGES
from tracker.tuner.setup import Setup
from tracker.tuner.views.tone import Tone
from tracker.ui.web import serving

USUAL_RATE = 48_000


def _open_browser(address: str) -> None:
    """Without a display, Python would start a text browser in the terminal."""
    has_display = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
    if has_display or sys.platform in ("darwin", "win32"):
        Worker(lambda: webbrowser.open(address))  # If that fails, the address has been printed.


def _make_private(folder: Path) -> None:
    """It holds clients' names. One that all can read is closed if it holds only the app's kinds of
    file, since any other, such as a home folder, is not the app's to change."""
    make_folder(folder, "give another --folder", 0o700)
    with suppress(OSError):
        mode, names = folder.stat().st_mode, (path.name for path in folder.iterdir())
        is_ours = all(".json" in name or name in ("rescued", ".DS_Store") for name in names)
        is_default = folder == platformdirs.user_data_path("tracker", False)
        if mode & stat.S_IRWXO and not mode & stat.S_ISVTX and (is_ours or is_default):
            folder.chmod(0o700)


def _get_ready(navigator: Navigator, settings: AppSettings) -> None:
    """Load whatever a mode would when it is first opened, so that no change of mode waits. This
    stream hears nothing, and lets every page be shown while there is no microphone."""
    prepare(USUAL_RATE, settings.analysis, *STAGES, tell=navigator.starting.advance)
    for module in ("scipy.optimize", "scipy.linalg"):
        import_module(module)
    navigator.attach(open_stream(USUAL_RATE, settings.analysis), "no input", Tone(0))


def run_app(
    source: Source | None,
    folder: Path,
    settings: AppSettings,
    given: Mapping[str, Any],
    *,
    opens: bool,
) -> None:
    """Without a `source`, it listens to a microphone. A signal is how it ends."""
    _make_private(folder)
    remembered = preferences.Preferences(folder)
    if settings.input.device is None and not source:
        settings = settings.changed(device=remembered.stored["device"] or None)
    supervisor = InputSupervisor(settings, source)
    profiles = ProfileFolder(folder, [preferences.NAME])
    stage = source if isinstance(source, DemoStage) else None
    navigator = Navigator(settings, given, remembered, profiles, supervisor, stage)
    Setup.from_settings(settings.targets)  # A bad flag is refused before any browser opens.
    if not (must_compile := jit.missing([*stages_for(USUAL_RATE, settings.analysis), *STAGES])):
        _get_ready(navigator, settings)
    try:
        with suppress(KeyboardInterrupt), serving(settings.web, navigator) as web:
            navigator.show = web.show
            if opens:
                _open_browser(web.invitation())
            if must_compile:
                _get_ready(navigator, settings)
            hush_for_good()
            supervisor.run(navigator.attach, web.check)
    finally:
        navigator.close()
    ending.accept()
