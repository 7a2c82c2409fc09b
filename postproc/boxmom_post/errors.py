"""The one exception that this package raises for a user's mistake."""


class InputError(ValueError):
    """A file or an option cannot be used. The message is one line that says why."""

    def __init__(self, message: str) -> None:
        # Messages quote damaged files, whose control characters must not reach a terminal.
        line = " ".join(message.split())
        super().__init__("".join(letter if letter.isprintable() else "?" for letter in line))
