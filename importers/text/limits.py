"""How much input is read. Each limit lies above what real files hold; docs/formats.md states them."""

from losstomo_graph.errors import InputError

MAX_LINE_LENGTH = 32 * 2**20  # characters; JSON and XML are not read by line
MAX_DOCUMENT_SIZE = 2**29  # what must be in memory at once, such as one JSON value
MAX_UNPACKED_SIZE = 64 * 2**30
MAX_NESTING = 100
MAX_ARCHIVE_NESTING = 3
MAX_ARCHIVE_FILES = 200_000

# Real files shrink 5 to 50 times. The ratio stops a bomb long before MAX_UNPACKED_SIZE would.
MAX_PACKING_RATIO = 250
RATIO_FREE_SIZE = 16 * 2**20

MAX_ROUTERS = 10_000_000
MAX_LINKS = 30_000_000
MAX_ROWS = 30_000_000
MAX_CLIQUE_ROUTERS = 32  # an ITDK link among more routers becomes a star
MAX_PATH_ROUTERS = 1_000_000
MAX_TTL = 255
MAX_RESPONDERS = 1000  # at one hop of a trace
MAX_PROBES = 10**15  # counts stay exact as floats
MAX_TIME = 7.26e9  # seconds since 1970: the year 2200
MAX_TITLE_LINES = 20  # a title or pasted prompt above the data


def too_large(file: str) -> InputError:
    return InputError(
        f"It holds more than the limit of {MAX_UNPACKED_SIZE:,} bytes.",
        "Split it, or keep only the part that you need.",
        file=file,
    )


def document_too_large(file: str, line: int | None = None) -> InputError:
    return InputError(
        f"The document is larger than the limit of {MAX_DOCUMENT_SIZE:,} bytes.",
        "Split it into several files or, if it is JSON, write one record a line.",
        file=file,
        line=line,
    )


def too_many(file: str, limit: int, things: str) -> InputError:
    return InputError(
        f"It holds more than the limit of {limit:,} {things}.",
        "Keep only the part that you need, such as one AS or one region.",
        file=file,
    )


def too_deep(file: str, line: int | None) -> InputError:
    return InputError(
        f"The data is nested deeper than the limit of {MAX_NESTING} levels.",
        "Check that this is the right file.",
        file=file,
        line=line,
    )
