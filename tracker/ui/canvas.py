"""A grid of styled characters to draw on."""

from itertools import groupby

BRAILLE_DOTS = ((0x01, 0x02, 0x04, 0x40), (0x08, 0x10, 0x20, 0x80))

Run = tuple[str, str]
"""Text and its style, in Rich's words."""


class Canvas:
    """Whatever falls outside the grid is cut off."""

    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self._letters = [[" "] * width for _ in range(height)]
        self._styles = [[""] * width for _ in range(height)]

    def put(self, x: int, y: int, text: str, style: str = "") -> int:
        """Write from column `x`, and return the column after the text."""
        after = x + len(text)
        if x < 0 or after > self.width:
            text, x = text[max(0, -x) : max(0, self.width - x)], max(0, x)
        if 0 <= y < self.height:
            end = x + len(text)
            self._letters[y][x:end], self._styles[y][x:end] = text, [style] * (end - x)
        return after

    def centre(self, x: int, y: int, text: str, style: str = "") -> None:
        self.put(x - len(text) // 2, y, text, style)

    def block(self, x: int, y: int, lines: tuple[str, ...], style: str = "") -> None:
        for offset, line in enumerate(lines):
            self.put(x, y + offset, line, style)

    def paste(self, y: int, other: "Canvas", rows: int) -> None:
        """Copy the first rows of a canvas that is as wide."""
        for row in range(min(rows, self.height - y)):
            self._letters[y + row] = other._letters[row].copy()
            self._styles[y + row] = other._styles[row].copy()

    def tile(self, x: int, y: int, width: int, cells: list[Run]) -> None:
        """Repeat these letters, each with its style, over `width` columns from `x`."""
        if 0 <= y < self.height and (width := min(width, self.width - x)) > 0:
            letters, styles = zip(*cells, strict=True)
            repeats = width // len(cells) + 1
            self._letters[y][x : x + width] = (letters * repeats)[:width]
            self._styles[y][x : x + width] = (styles * repeats)[:width]

    def plot(self, x: int, y: int, rows: int, shares: dict[int, float], style: str) -> None:
        """Draw Braille dots, two across a column. Each place has a height from -1 to 1."""
        cells: dict[tuple[int, int], int] = {}
        middle = (4 * rows - 1) / 2
        for place, share in shares.items():
            dot = int((1 - share) * middle)
            cell = x + place // 2, y + dot // 4
            cells[cell] = cells.get(cell, 0x2800) | BRAILLE_DOTS[place % 2][dot % 4]
        for (column, row), dots in cells.items():
            if 0 <= column < self.width and 0 <= row < self.height:
                self._letters[row][column], self._styles[row][column] = chr(dots), style

    def rows_unlike(self, other: "Canvas") -> list[int]:
        if (self.width, self.height) != (other.width, other.height):
            return list(range(self.height))
        return [
            y
            for y in range(self.height)
            if self._letters[y] != other._letters[y] or self._styles[y] != other._styles[y]
        ]

    def runs_in(self, y: int) -> list[Run]:
        """One row, as stretches of one style."""
        text, runs, start = "".join(self._letters[y]), [], 0
        for style, same in groupby(self._styles[y]):
            end = start + len(list(same))
            runs.append((text[start:end], style))
            start = end
        return runs

    def runs(self) -> list[list[Run]]:
        return [self.runs_in(y) for y in range(self.height)]
