"""Rows of text, in columns."""


def aligned(rows: list[list[str]], *, left: int = 0) -> list[str]:
    """The first `left` columns are flush left, and the others flush right."""
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if i < left else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
