"""The errors that carry a message for the user. Under MPI, every rank raises them together."""


class HpcrnotError(Exception):
    """Base of the errors below."""


class InputError(HpcrnotError, ValueError):
    """Bad input or usage, found before anything is written. The message names the file, the key and the cause."""


class RunError(HpcrnotError, RuntimeError):
    """A computation that cannot go on: a growing norm, a collapsed step, a full disk."""
