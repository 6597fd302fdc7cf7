"""The exceptions that sdplib raises on purpose."""


class SdplibError(Exception):
    """A problem is unknown, is not on this machine, or could not be downloaded. The message says which."""


class UnreachableError(SdplibError):
    """The server does not answer, so there is no use in asking it for another file."""
