"""The driver's errors, in words that say what to do."""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager

from neo4j import exceptions

from losstomo_graph.errors import InputError, LosstomoError

_STOPPED = ("Terminated", "TimedOut", "LockClientStopped", "LockAcquisitionTimeout", "DeadlockDetected")
_LOCKED_OUT = ("AuthenticationRateLimit", "CredentialsExpired")
_NEWER = "Use Neo4j 5.26 or later."
_WHOLE = "What is stored is whole: the old state or the new one."


class Refused(LosstomoError):
    """The user may read but not write."""


class Disconnected(LosstomoError):
    """The server went away, and retries did not bring it back."""


@contextmanager
def translated(uri: str | None = None) -> Iterator[None]:
    """Turn the driver's errors into ours. `uri` is given while first connecting."""
    try:
        yield
    except exceptions.ConfigurationError as error:
        if isinstance(error, exceptions.UnsupportedServerProduct) or "Bolt Protocol" in str(error):
            raise LosstomoError(f"The server is too old: {_first_line(str(error))}", _NEWER) from error
        raise InputError(f"The Neo4j address cannot be used: {error}", "Check NEO4J_URI.") from error
    except exceptions.Neo4jError as error:
        raise _server_error(error) from error
    except (exceptions.DriverError, OSError) as error:
        if uri:
            raise _unreachable(uri, error) from error
        raise Disconnected(
            "The connection to Neo4j was lost.", f"{_WHOLE} Check the server, then run the command again."
        ) from error


def more_memory(gigabytes: int = 8) -> str:
    return (
        "Or give the server a larger heap. For the private server: run 'losstomo db stop', set LOSSTOMO_HEAP "
        f"(such as {gigabytes}g), and try again."
    )


def is_out_of_memory(error: exceptions.Neo4jError) -> bool:
    return any(sign in (error.code or "") for sign in ("OutOfMemory", "MemoryLimit"))


def _unreachable(uri: str, error: Exception) -> LosstomoError:
    scheme = uri.partition(":")[0].lower()
    plain, causes = scheme.partition("+")[0], list(_causes(error))
    reason = _first_line(str(causes[-1]))
    for cause in causes:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return LosstomoError(
                f"The TLS certificate of {uri} is not trusted: {_first_line(cause.verify_message)}",
                "Use the host name that it was made for, and set SSL_CERT_FILE to a file with its "
                f"authority's certificate. Or use {plain}+ssc://, which does not check who answers.",
            )
        if isinstance(cause, ssl.SSLError) or (isinstance(cause, ConnectionResetError) and scheme != plain):
            return LosstomoError(
                f"A server answers at {uri}, but the TLS handshake failed: {_first_line(str(cause))}",
                f"If it does not use TLS, begin NEO4J_URI with {plain}://.",
            )
    if scheme == plain and any("incomplete handshake" in str(cause) for cause in causes):
        return LosstomoError(
            f"A server answers at {uri}, but hangs up at once.",
            f"If it requires TLS, begin NEO4J_URI with {plain}+s://. If not, check the port.",
        )
    if plain == "neo4j" and "routing information" not in str(error):
        return LosstomoError(
            f"Neo4j answers at {uri}, but not at the address that it advertises: {reason}",
            f"Correct its server.bolt.advertised_address, or use {scheme.replace('neo4j', 'bolt')}://.",
        )
    return LosstomoError(
        f"No Neo4j answers at {uri}: {reason}",
        "Start it or correct NEO4J_URI (the Bolt port is usually 7687), or unset NEO4J_URI to use the "
        "private server.",
    )


def _causes(error: BaseException) -> Iterator[BaseException]:
    """The error and all that caused it. With routing, the driver groups one error for each address."""
    yield error
    for inner in filter(None, [*getattr(error, "exceptions", ()), error.__cause__]):
        yield from _causes(inner)


def _server_error(error: exceptions.Neo4jError) -> LosstomoError:
    code, message = error.code or "", _first_line(error.message or "")
    if isinstance(error, exceptions.AuthError) or code.endswith(_LOCKED_OUT):
        return LosstomoError(
            f"Neo4j refused the user name or password: {message}",
            "Set NEO4J_USERNAME and NEO4J_PASSWORD. For the private server, the password file in its home "
            "folder must hold the current password.",
        )
    if code.endswith("DatabaseNotFound"):
        return LosstomoError(f"Neo4j has no such database: {message}", "Correct or unset NEO4J_DATABASE.")
    if "Forbidden" in code or code.endswith(("WriteOnReadOnlyAccessDatabase", "NotALeader")):
        return Refused(
            f"Neo4j does not allow this: {message}",
            "Use a user who may write, and who may create indexes the first time; on a cluster, use neo4j://.",
        )
    if is_out_of_memory(error):
        return LosstomoError(
            "The change does not fit in the memory that Neo4j has free, so nothing was changed.",
            f"Use a smaller map or fewer receivers. {more_memory()}",
        )
    if any(sign in code for sign in _STOPPED):
        return LosstomoError(
            f"Neo4j stopped the work: {message}",
            "Nothing was changed. Run it again when the server is less busy.",
        )
    if code.endswith("ConstraintValidationFailed"):
        return LosstomoError(
            f"A constraint of this database forbids the change: {message}",
            "Nothing was changed. Choose another database with NEO4J_DATABASE, or drop the constraint.",
        )
    if code.endswith("SyntaxError"):
        return LosstomoError(f"Neo4j did not understand a query: {message}", _NEWER)
    return LosstomoError(
        f"Neo4j failed: {message} ({code})",
        f"{_WHOLE} Check the server's free disk space and its log, and restart it if need be "
        "('losstomo db stop' for the private one).",
    )


def _first_line(text: str) -> str:
    return text.strip().partition("\n")[0][:300].rstrip(".:") + "."
