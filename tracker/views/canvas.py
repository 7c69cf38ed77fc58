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
        shown = text[max(0, -x) : max(0, self.width - x)]
        if 0 <= y < self.height:
            start = max(0, x)
            self._letters[y][start : start + len(shown)] = shown
            self._styles[y][start : start + len(shown)] = [style] * len(shown)
        return x + len(text)

    def centre(self, x: int, y: int, text: str, style: str = "") -> None:
        self.put(x - len(text) // 2, y, text, style)

    def block(self, x: int, y: int, lines: tuple[str, ...], style: str = "") -> None:
        for offset, line in enumerate(lines):
            self.put(x, y + offset, line, style)

    def tile(self, x: int, y: int, width: int, cells: list[Run]) -> None:
        """Repeat these letters, each with its style, over `width` columns from `x`."""
        if 0 <= y < self.height and (width := min(width, self.width - x)) > 0:
            row = (cells * (width // len(cells) + 1))[:width]
            self._letters[y][x : x + width], self._styles[y][x : x + width] = zip(*row, strict=True)

    def plot(self, x: int, y: int, rows: int, shares: dict[int, float], style: str) -> None:
        """Braille dots, two across a column: for each place, a height from -1 to 1."""
        cells: dict[tuple[int, int], int] = {}
        for place, share in shares.items():
            dot = int((1 - max(-1, min(share, 1))) / 2 * (4 * rows - 1))
            cell = place // 2, dot // 4
            cells[cell] = cells.get(cell, 0) | BRAILLE_DOTS[place % 2][dot % 4]
        for (column, row), dots in cells.items():
            self.put(x + column, y + row, chr(0x2800 + dots), style)

    def runs(self) -> list[list[Run]]:
        """Each row as stretches of one style."""
        rows = []
        for letters, styles in zip(self._letters, self._styles, strict=True):
            row, start = [], 0
            for style, same in groupby(styles):
                end = start + len(list(same))
                row.append(("".join(letters[start:end]), style))
                start = end
            rows.append(row)
        return rows
