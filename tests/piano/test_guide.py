from tracker.piano.guide import guide


def followed(*, unclear=(), needs_raise=False):
    """The keys that a survey asks for, and how many it had when it first said that was enough."""
    heard, enough_at = [], None
    while True:
        stiff = [key for key in heard if key not in unclear]
        wanted, enough = guide(heard, stiff, needs_raise=needs_raise)
        enough_at = enough_at or (enough and len(heard))
        if wanted is None:
            return heard, enough_at
        heard.append(wanted)


def test_six_keys_are_enough_and_a_raise_gets_three_in_an_octave():
    assert followed() == ([69, 57, 45, 81, 33, 93, 21], 6)
    heard, enough_at = followed(needs_raise=True)
    assert (sorted(heard), enough_at) == (list(range(21, 102, 4)), 6)


def test_a_key_that_shows_no_stiffness_is_made_up_for_and_not_asked_for_again():
    heard, enough_at = followed(unclear=(93, 21))
    assert (len(set(heard)), len(heard), enough_at) == (8, 8, 8)
