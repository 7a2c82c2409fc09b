"""The exceptions that this package raises."""


def one_line(message: str) -> str:
    """Messages quote damaged files, whose control characters must not reach a terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in " ".join(message.split()))


class InputError(ValueError):
    """A file or an option cannot be used. The message is one line that says why."""

    def __init__(self, message: str) -> None:
        super().__init__(one_line(message))


class SolverError(RuntimeError):
    """The boxmom program is absent, has failed or has stopped early."""
