"""The modes of anything that rings when it is tapped. No pitch or series is assumed."""
