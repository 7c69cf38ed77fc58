import socket

import pytest

from tests.helpers import eventually
from tracker.base.errors import SettingsError
from tracker.base.settings import OscSettings
from tracker.io.sinks import osc
from tracker.music.events import NoteOn


def test_a_name_that_cannot_be_looked_up_at_first_is_tried_again(monkeypatch, oscdump, caplog):
    look_up, asked = socket.getaddrinfo, []

    def network_still_starting(host, port, **options):
        asked.append(host)
        if len(asked) < 4:
            raise socket.gaierror("Temporary failure in name resolution")
        return look_up("127.0.0.1", port, **options)

    monkeypatch.setattr(socket, "getaddrinfo", network_still_starting)
    monkeypatch.setattr(osc, "LOOK_UP_SECONDS", 0.01)
    settings = OscSettings(osc=f"studio.invalid:{oscdump.port}")
    with pytest.raises(SettingsError, match="cannot reach"):
        osc.OscSender(settings)
    with osc.OscSender(settings, patient=True) as sender:
        eventually(lambda: sender.send("x", "i", [1]) or oscdump.messages("/tracker/x"))
    assert caplog.text.count("trying again") == 1


def test_closing_releases_a_note_that_is_on(oscdump):
    with osc.OscSender(OscSettings(osc=oscdump.endpoint)) as sender:
        sender.send_notes([NoteOn(0.0, 69, 440.0, -20.0)])
    assert oscdump.messages("/tracker/note_off") == [["i", "69"]]
