import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracker.base.errors import SettingsError
from tracker.music.instruments import NUMBERS, find_instrument, find_transposition
from tracker.music.notes import note_name, parse_note


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("Bb3", 58),
        ("bb3", 58),
        ("b3", 59),
        ("a#2", 46),
        ("E♭4", 63),
        (" C sharp 4", 61),
        ("Cb4", 59),
        (21, 21),
    ],
)
def test_names_as_people_type_them(name, key):
    assert parse_note(name) == key


@given(st.integers(0, 127), st.sampled_from(["sharps", "flats"]))
def test_names_read_back(key, accidentals):
    assert parse_note(note_name(key, accidentals)) == key


@pytest.mark.parametrize("name", ["H2", "A", "", "A44", "999"])
def test_bad_names(name):
    with pytest.raises(SettingsError, match="note"):
        parse_note(name)


@pytest.mark.parametrize(
    ("text", "strings"),
    [
        ("Guitar", (40, 45, 50, 55, 59, 64)),
        ("drop D", (38, 45, 50, 55, 59, 64)),
        ("DADGAD", (38, 45, 50, 55, 57, 62)),
        ("seven-string", (35, 40, 45, 50, 55, 59, 64)),
        ("bass5", (23, 28, 33, 38, 43)),
        ("double bass", (28, 33, 38, 43)),
        ("ukulele", (67, 60, 64, 69)),
        ("d2,G2, Bb3", (38, 43, 58)),
        (None, ()),
    ],
)
def test_instruments(text, strings):
    assert find_instrument(text).strings == strings


def test_a_misspelt_instrument():
    with pytest.raises(SettingsError, match="did you mean 'cello'"):
        find_instrument("celo")


@pytest.mark.parametrize(
    ("text", "shift"), [("Bb", -2), ("E♭", -9), ("f", -7), ("C", 0), ("capo 3", 3), ("2", 2)]
)
def test_transpositions(text, shift):
    assert find_transposition(text).semitones == shift


@pytest.mark.parametrize(
    ("typed", "strings"),
    [
        *((name, "E2 A2 D3 G3 B3 E4") for name in ("EADGBE", "eadgbe", "EADGBe", "E A D G B E")),
        *(
            (name, "E2 A2 D3 G3 B3 E4")
            for name in ("Guitar", "acoustic guitar", "six-string guitar")
        ),
        ("EbAbDbGbBbEb", "D#2 G#2 C#3 F#3 A#3 D#4"),
        ("DGDGBD", "D2 G2 D3 G3 B3 D4"),
        ("GCEA", "G4 C4 E4 A4"),
        *((name, "E1 A1 D2 G2") for name in ("bass guitar", "Electric Bass", "EADG")),
        *((name, "B0 E1 A1 D2 G2 C3") for name in ("six-string bass", "bass6", "BEADGC")),
        *(
            (name, "C3 G3 D4 A4")
            for name in ("tenor banjo", "4-string tenor guitar", "banjo-tenor")
        ),
        *((name, "D3 G3 B3 E4") for name in ("baritone ukulele", "Baritone uke", "DGBE")),
        ("low-G ukulele", "G3 C4 E4 A4"),
        *((name, "C3 G3 D4 A4 E5") for name in ("five-string violin", "5 string fiddle")),
        *((name, "D2 G2 D3 G3 B3 D4") for name in ("open G", "guitar, open G tuning")),
        ("open-D guitar", "D2 A2 D3 F#3 A3 D4"),
        *((name, "D#2 G#2 C#3 F#3 A#3 D#4") for name in ("half a step down", "half-step down")),
        ("Eb standard", "D#2 G#2 C#3 F#3 A#3 D#4"),
        ("tenor uke", "G4 C4 E4 A4"),
        ("8-string mandolin", "G3 D4 A4 E5"),
        ("BEADF#B", "B1 E2 A2 D3 F#3 B3"),
        ("5-string bass guitar", "B0 E1 A1 D2 G2"),
        *(
            (name, "E3 E2 A3 A2 D4 D3 G4 G3 B3 E4")
            for name in ("twelve-string", "12 string guitar")
        ),
    ],
)
def test_instruments_as_people_type_them(typed, strings):
    assert " ".join(map(note_name, find_instrument(typed).strings)) == strings


@pytest.mark.parametrize("family", ["guitar", "bass", "banjo", "violin", "uke", "double bass", ""])
def test_a_name_never_gets_another_number_of_strings_than_it_says(family):
    for count, word in enumerate(NUMBERS.split(), 1):
        for name in (f"{count}-string {family}", f"{word} string {family}"):
            try:
                found = find_instrument(name)
            except SettingsError as error:
                assert "type its strings' notes, as in --instrument 'D2" in str(error)
            else:
                assert len(found.strings) == count or (found.name, count) == ("guitar-12", 12)


def test_letters_that_fit_two_instruments_are_not_guessed():
    with pytest.raises(SettingsError, match="'C3 G3 D4 A4' or 'C2 G2 D3 A3'"):
        find_instrument("CGDA")


@given(st.text() | st.text("abEG#♭ -,019²", max_size=12) | st.just("9" * 5000))
def test_any_text_is_a_note_or_an_instrument_or_a_clear_error(text):
    for keys in (lambda: [parse_note(text)], lambda: find_instrument(text).strings):
        try:
            assert all(-5 <= key <= 140 for key in keys())
        except SettingsError as error:
            assert "\n" not in str(error)
