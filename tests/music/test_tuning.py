import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracker.base.errors import SettingsError
from tracker.base.settings import PitchSettings, ScaleSettings
from tracker.music.notes import cents_between
from tracker.music.temperaments import find_scale
from tracker.music.tuning import build_tuning

# Cents above C, worked from fifths of 701.955 and commas of 23.460 and 21.506.
WORKED = {
    "equal": "100 200 300 400 500 600 700 800 900 1000 1100",
    "pythagorean": "113.69 203.91 294.13 407.82 498.04 611.73 701.96 815.64 905.87 996.09 1109.78",
    "just": "111.73 203.91 315.64 386.31 498.04 590.22 701.96 813.69 884.36 1017.60 1088.27",
    "meantone": "76.05 193.16 310.26 386.31 503.42 579.47 696.58 772.63 889.74 1006.84 1082.89",
    "werckmeister3": "90.22 192.18 294.13 390.22 498.04 588.27 696.09 792.18 888.27 996.09 1092.18",
    "kirnberger3": "90.22 193.16 294.13 386.31 498.04 590.22 696.58 792.18 889.74 996.09 1088.27",
    "vallotti": "94.13 196.09 298.04 392.18 501.96 592.18 698.04 796.09 894.13 1000.00 1090.22",
    "young": "90.22 196.09 294.13 392.18 498.04 588.27 698.04 792.18 894.13 996.09 1090.22",
}
PENTATONIC = "! p.scl\nFünf Töne\n 5\n!\n 9/8 a tone\n 386.3137\n 3 / 2\n 900. cents\n 2\n"


def tuning(a4=440, **settings):
    return build_tuning(PitchSettings(a4=a4), ScaleSettings(**settings))


@pytest.mark.parametrize("name", WORKED)
@pytest.mark.parametrize(("root", "key"), [("C", 60), ("E♭", 51)])
def test_temperaments(name, root, key):
    made = tuning(415, temperament=name, root=root)
    found = [cents_between(made.for_key(key + n).hz, made.for_key(key).hz) for n in range(1, 13)]
    assert found == pytest.approx([*map(float, WORKED[name].split()), 1200], abs=0.011)
    assert made.for_key(69).hz == pytest.approx(415)


@given(st.integers(1, 100), st.integers(-3, 3))
def test_any_edo_has_a4(steps, step):
    hz = 440 * 2 ** (step / steps)
    assert tuning(temperament=f"{steps}edo").nearest(hz * 1.001).hz == pytest.approx(hz)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_scala_files_as_they_are_saved(tmp_path, encoding, line_end):
    (tmp_path / "p.scl").write_bytes(PENTATONIC.replace("\n", line_end).encode(encoding))
    scale = find_scale(str(tmp_path / "p.scl"))
    assert (*scale.degrees, scale.period) == pytest.approx(
        (0, 203.91, 386.31, 701.96, 900, 1200), abs=0.01
    )


def test_an_empty_description_and_a_period_that_is_no_octave(tmp_path):
    (tmp_path / "t.scl").write_text("!\n\n2\n5/3\n3/1\n")
    made = tuning(temperament=str(tmp_path / "t.scl"))
    assert [made.nearest(hz).hz for hz in (441, 260, 800, 1300)] == pytest.approx(
        [440, 264, 792, 1320]
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x\nmany\n", "line 2: the number of notes"),
        ("x\n3\n100.\n2/1\n", "line 4: the file ends before pitch 3"),
        ("!\nx\n2\n3/0\n2/1", "line 4: the ratio"),
        ("x\n2\n701,955\n2/1", "line 3: .* not a pitch"),
        ("x\n2\n-3/2\n2/1", "line 3: .* not a pitch"),
        ("x\n1\n0.0", "line 3: .* period"),
        ("x\n99999999\n", "line 2: .* 1 to 1200"),
        ("", "line 1"),
    ],
)
def test_bad_scala_files(tmp_path, text, words):
    (tmp_path / "bad.scl").write_text(text)
    with pytest.raises(SettingsError, match=words):
        find_scale(str(tmp_path / "bad.scl"))


def test_a_keyboard_mapping_sets_the_reference_and_skips_keys(tmp_path):
    (tmp_path / "p.scl").write_text(PENTATONIC, encoding="utf-8")
    entries = "0 x 1 x 2 x x 3 x 4".replace(" ", "\n")
    (tmp_path / "p.kbm").write_text(f"! map\n12\n0\n127\n60\n60\n256.0\n5\n{entries}\n")
    made = tuning(temperament=str(tmp_path / "p.scl"), kbm=str(tmp_path / "p.kbm"))
    assert [made.for_key(key).hz for key in (60, 62, 67, 72)] == pytest.approx([256, 288, 384, 512])
    assert made.nearest(268).key == 60
    (tmp_path / "p.kbm").write_text(f"12\n0\n127\n60\n61\n256.0\n5\n{entries}\n")
    with pytest.raises(SettingsError, match="61 is unmapped"):
        tuning(temperament=str(tmp_path / "p.scl"), kbm=str(tmp_path / "p.kbm"))


def test_cents_written_with_no_dot_get_a_warning(tmp_path, caplog):
    (tmp_path / "et.scl").write_text("x\n12\n" + "".join(f"{100 * n}\n" for n in range(1, 13)))
    find_scale(str(tmp_path / "et.scl"))
    assert "write them as 1200.0" in caplog.text


def test_a_scale_that_ends_on_its_first_degree_is_explained(tmp_path):
    (tmp_path / "down.scl").write_text("x\n3\n2/1\n3/2\n1/1\n")
    with pytest.raises(SettingsError, match=r"line 5: .* '1/1' leaves no room .* such as 2/1"):
        find_scale(str(tmp_path / "down.scl"))


NUMBERS = re.findall(r"\S+", "0 1 2 3 12 60 69 127 x ! 3/2 2/1 1/0 1/1 -5. 100. 1200. 1e9 24000.")
LINES = st.sampled_from(NUMBERS)


@given(
    scale=st.lists(LINES | st.text(max_size=5), max_size=5),
    keys=st.none() | st.lists(LINES, max_size=12),
)
def test_any_scala_files_give_a_tuning_or_a_clear_error(tmp_path_factory, scale, keys):
    folder = tmp_path_factory.mktemp("scala")
    (folder / "a.scl").write_text("\n".join(["x", str(len(scale)), *scale]), encoding="utf-8")
    (folder / "a.kbm").write_text("\n".join(["2", "0", "127", *(keys or ())]))
    mapping = str(folder / "a.kbm") if keys else None
    try:
        made = tuning(temperament=str(folder / "a.scl"), kbm=mapping)
        assert 8 < made.for_key(69).hz < 24_000
    except SettingsError as error:
        assert re.match(r".*a(\.scl|\.kbm| on|,).*;", str(error))
