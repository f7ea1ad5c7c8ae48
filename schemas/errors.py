"""Errors meant for the user. Each message names the cause and the remedy."""


class EmasError(Exception):
    """The work could not be done."""

    exit_status = 1


class InputRefusedError(EmasError):
    """A file, flag or setting was refused before anything was written."""

    exit_status = 2


class ServerLostError(EmasError):
    """The Prefect server went away during a command."""


def describe_error(error: BaseException) -> str:
    """The cause of a failure, as a sentence for a message."""
    if isinstance(error, EmasError):
        return str(error)
    if isinstance(error, Exception):
        return f"{type(error).__name__}: {error}."
    return "It was interrupted."
