"""Times as people type them, and as the log shows them."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

from tracker.base.errors import SettingsError
from tracker.base.settings.checks import shorten

_UNITS = {
    1: "s sec secs second seconds",
    60: "m min mins minute minutes",
    3600: "h hr hrs hour hours",
    86_400: "d day days",
    604_800: "w week weeks",
    2_592_000: "mo month months",
    31_536_000: "y year years",
}
_SECONDS = {name: seconds for seconds, names in _UNITS.items() for name in names.split()}
_AMOUNT = r"(\d+(?:\.\d+)?) ?([a-z]+) ?"
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
_DAY, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?:,?[ -](?P<year>\d{4}))?"
_DATES = (
    rf"{_DAY}\.?[ -]?(?P<month>[a-z]{{3,}}){_YEAR}",
    rf"(?P<month>[a-z]{{3,}})\.? {_DAY}(?![\d:]| ?[ap]m){_YEAR}",
    r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})?",
    # The day must be over 12, since 01/02/2026 could be read either way.
    r"(?P<day>1[3-9]|[23]\d)/(?P<month>\d\d?)/(?P<year>\d{4})",
    r"(?P<month>\d\d?)/(?P<day>1[3-9]|[23]\d)/(?P<year>\d{4})",
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)(?:[-/.](?P<day>\d\d?))?",
)


def _place(word: str, names: str) -> int | None:
    """The number, from 1, of a name or of its abbreviation."""
    starts = [len(word) > 2 and name.startswith(word) for name in names.split()]
    return starts.index(True) + 1 if any(starts) else None


def _day(text: str, today: date) -> tuple[date, str] | None:
    """The day with which the text begins, and the rest. With no year, it is the latest such day."""
    for pattern in _DATES:
        found = re.match(pattern, text)
        if found and (month := found["month"]).isdigit() | bool(_place(month, _MONTHS)):
            place = _place(month, _MONTHS) or int(month), int(found["day"] or 1)
            year = int(found["year"] or today.year - (place > (today.month, today.day)))
            return date(year, *place), text[found.end() :]
    if found := re.match(r"(last )?([a-z]+)", text):
        back = {"today": 0, "yesterday": 1}.get(found[2])
        if weekday := _place(found[2], _WEEKDAYS):
            back = (today.isoweekday() - weekday) % 7 or 7 * bool(found[1])
        if back is not None:
            return today - timedelta(back), text[found.end() :]
    return None


def _clock(text: str) -> str:
    """A time of day and its zone, as ISO 8601 has them."""
    text = text.replace("noon", "12:00").replace("midnight", "0:00")
    if found := re.match(r"(1[0-2]|0?[1-9])((?:[:.]\d\d){0,2}) ?([ap])\.?m\.?", text):
        hour = int(found[1]) % 12 + 12 * (found[3] == "p")
        text = f"{hour}{found[2].replace('.', ':') or ':00'}{text[found.end() :]}"
    text = re.sub(r" ?(utc|gmt|z)$", "+00:00", re.sub(r"^(\d:)", r"0\1", text))
    return re.sub(r" (?=[-+])", "", text if text[:1].isdigit() else f"00:00{text}")


def _moment(text: str, now: datetime) -> datetime:
    if text == "now":
        return now
    if re.fullmatch(r"@?\d{9,11}(\.\d+)?", text):
        return datetime.fromtimestamp(float(text.lstrip("@")), UTC)
    ago = re.sub(r"^(last|past|an?) (?=(\d)?)", lambda found: "" if found[2] else "1 ", text)
    if re.fullmatch(rf"-?({_AMOUNT})+", ago := ago.removesuffix(" ago")):
        with suppress(KeyError):  # The words may be a day and a month, as in 20 dec.
            amounts = re.findall(_AMOUNT, ago)
            return now - timedelta(seconds=sum(float(n) * _SECONDS[unit] for n, unit in amounts))
    today = now.astimezone().date()
    alone = re.match(r"\d\d?(:|(\.\d\d)? ?[ap]\.?m\b)|noon|midnight", text)
    if not (found := (today, text) if alone else _day(text, today)):
        return datetime.fromisoformat(text.upper())
    clock = _clock(re.sub(r"^(t|,? at |,? )", "", found[1]))
    return datetime.fromisoformat(f"{found[0]}T{clock}")


def parse_time(text: str, now: datetime | None = None) -> float:
    """Unix time. A date or time with no zone is local, and a bare date is its first instant."""
    try:
        return _moment(" ".join(text[:100].lower().split()), now or datetime.now(UTC)).timestamp()
    except (ValueError, OverflowError, OSError):
        raise SettingsError(
            f"{shorten(text)} is not a time; write one like 2026-03-01, 20 Dec 14:30, 2h or monday"
        ) from None


def parse_end(text: str, now: datetime | None = None) -> float:
    """As `parse_time`, but a day or a month alone includes all of itself."""
    start, words = parse_time(text, now), " ".join(text[:100].lower().split())
    day = datetime.fromtimestamp(start).date()
    if re.fullmatch(r"\d{4}[-/.]\d\d?", words):
        return datetime(day.year + day.month // 12, day.month % 12 + 1, 1).timestamp()
    with suppress(ValueError, OverflowError):
        if (found := _day(words, day)) and not found[1]:
            return datetime.combine(day + timedelta(1), datetime.min.time()).timestamp()
    return start


def iso(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds")[:-6] + "Z"


def local(time: float) -> str:
    return datetime.fromtimestamp(time).astimezone().strftime("%Y-%m-%d %H:%M:%S %Z")


def spoken(seconds: float) -> str:
    """A duration in its largest fitting unit."""
    for size, unit in ((31_557_600, "years"), (86_400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.2f} s"
