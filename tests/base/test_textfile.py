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
