"""Users' text on a terminal."""


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a terminal shows and never obeys it."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def in_ascii(text: str) -> str:
    """Likewise, and with nothing that a legacy code page could lack."""
    return printable(text).replace("λ", "lam").encode("ascii", "backslashreplace").decode()
