"""Why a client cannot do what was asked."""


class Error(Exception):
    """The base of this package's errors. A bad argument is a TypeError or a ValueError instead,
    and a refused order is no error, but a report."""


class UnreachableError(Error):
    """No gateway took the client in time. The text says what each address answered."""


class DeniedError(Error):
    """The gateway will never take this client as it is."""


class BusyError(Error):
    """Too many requests await their answers. Poll, and send this one again."""


class ClosedError(Error):
    """The client has been closed."""
