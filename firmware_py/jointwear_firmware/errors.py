"""Errors whose message is meant for the user, as it stands."""


class JointwearError(Exception):
    """Base of every error that names a cause and a cure."""


class InputError(JointwearError):
    """A file, setting or argument cannot be used. Commands exit with status 2."""


class DeviceError(JointwearError):
    """A device cannot be reached, or refused. Commands exit with status 2."""


class CheckError(JointwearError):
    """A check ran and failed. Commands exit with status 1."""


def describe(error: BaseException) -> str:
    return str(error) if isinstance(error, JointwearError) else "%s: %s" % (type(error).__name__, error)
