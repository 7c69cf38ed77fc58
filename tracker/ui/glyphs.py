"""Large characters, drawn with half blocks so that their pixels are square."""

from functools import lru_cache

# Rows of pixels, top first, as hexadecimal bit masks.
_LETTERS = {
    "A": "0e 11 11 1f 11 11 11",
    "B": "1e 11 11 1e 11 11 1e",
    "C": "0e 11 10 10 10 11 0e",
    "D": "1e 11 11 11 11 11 1e",
    "E": "1f 10 10 1e 10 10 1f",
    "F": "1f 10 10 1e 10 10 10",
    "G": "0e 11 10 17 11 11 0e",
    "#": "0a 0a 1f 0a 1f 0a 0a",
    "b": "10 10 10 1c 12 14 18",
}
_FIGURES = {
    "0": "7 5 5 5 7",
    "1": "2 6 2 2 7",
    "2": "7 1 7 4 7",
    "3": "7 1 7 1 7",
    "4": "5 5 7 1 1",
    "5": "7 4 7 1 7",
    "6": "7 4 7 5 7",
    "7": "7 1 1 1 1",
    "8": "7 5 7 5 7",
    "9": "7 5 7 1 7",
    "+": "0 2 7 2 0",
    "-": "0 0 7 0 0",
    ".": "0 0 0 0 1",
}
_HALVES = {"00": " ", "10": "▀", "01": "▄", "11": "█"}


def _pixels(character: str, scale: int) -> list[str]:
    width = 5 if character in _LETTERS else 1 if character == "." else 3
    rows = [f"{int(row, 16):0{width}b}" for row in (_LETTERS | _FIGURES)[character].split()]
    return ["".join(bit * scale for bit in row) for row in rows for _ in range(scale)]


@lru_cache(maxsize=256)
def large(text: str, scale: int = 1) -> tuple[str, ...]:
    """Lines of equal width that spell `text`: a note's letter or sign, or a number."""
    rows = ["0".join(parts) for parts in zip(*(_pixels(c, scale) for c in text), strict=True)]
    rows = ["0" * len(rows[0])] * (len(rows) % 2) + rows
    return tuple(
        "".join(_HALVES[top + bottom] for top, bottom in zip(upper, lower, strict=True))
        for upper, lower in zip(rows[::2], rows[1::2], strict=True)
    )


def signs(name: str) -> str:
    """A note's name with real sharps and flats."""
    return name[0] + name[1:].replace("#", "♯").replace("b", "♭")
