"""The one exception that sdplib raises on purpose."""


class SdplibError(Exception):
    """A problem is unknown, is not on this machine, or could not be downloaded. The message says which."""
