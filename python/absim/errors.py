"""The exceptions of absim. Their text is what the command would print."""


class Error(RuntimeError):
    """The base of the others."""


class InputError(Error, ValueError):
    """A bad scenario, model, input or argument. The command exits with status 2 for these."""


class RunError(Error):
    """A fault in the model, or a lack of a device, memory or disk. The command exits with 1."""
