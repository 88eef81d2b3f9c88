"""Tables as the manual has them."""


def row(*cells: object) -> None:
    """Print one row."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(title: str, *cells: str) -> None:
    """Print a table's title and its first two lines."""
    print(f"\n{title}\n")
    row(*cells)
    row(*["---"] * len(cells))
