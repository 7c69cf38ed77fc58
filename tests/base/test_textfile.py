from pathlib import Path

from hypothesis import assume, example, given
from hypothesis import strategies as st

from tracker.base.textfile import decoded

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@given(st.text("aZ 4,éüß°±½\u2019€♭钢🎹", max_size=12), st.sampled_from(ENCODINGS))
@example("±¢½ °", "utf-8")
@example("Müller\u2019s", "cp1252")
def test_a_short_file_reads_as_it_was_typed(words, encoding):
    text = f'device = "{words}"\n'
    assume(text.encode(encoding, "ignore").decode(encoding) == text)
    assert decoded(text.replace("\n", "\r\n").encode(encoding)) == text


@given(st.text(st.characters(min_codepoint=0x4E00, max_codepoint=0x9FFF), min_size=1))
@example("充椽承摆充椽充")
def test_valid_utf_8_is_never_taken_for_anything_else(name):
    sample = Path(__file__).parents[1] / "stored" / "app-1.json"
    text = sample.read_text("utf-8").replace("USB Audio", name)
    assert decoded(text.encode()) == text
