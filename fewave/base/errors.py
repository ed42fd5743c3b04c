"""The two ways in which a job can fail. The command line turns them into exit status 2 and 1."""


class InputError(ValueError):
    """Bad input. The message names the file, the key and the remedy."""


class ComputationError(RuntimeError):
    """A computation that was started on valid input and could not be finished."""
