"""The time in a file's name, as scripts that are run by cron write it."""

import re
from datetime import UTC, datetime

_STAMP = re.compile(
    r"""(?<!\d)(?P<year>(?:19|20)\d\d)(?P<a>[-_./]?)(?P<month>\d\d)(?P=a)(?P<day>\d\d)[-_T.\ /]?
        (?P<hour>\d\d)(?P<b>[-_:.h]?)(?P<minute>\d\d)(?:(?:(?P=b)|m)(?P<second>\d\d))?
        (?P<zone>Z|\+\d\d:?\d\d|(?<=:\d\d)-\d\d:\d\d)?(?!\d)""",
    re.VERBOSE,
)
_SINCE_1970 = re.compile(r"(?<![\d.])1\d{9}(?!\d)")


def time_in_name(path: str) -> tuple[float, bool] | None:
    """Seconds since 1970, and whether the zone was only taken to be UTC.

    Folders may give the date, or all of it if the time is the whole name of the file's own.

    >>> time_in_name("logs/ping_5-1_1970-01-02_00-00-30.txt"), time_in_name("1970/01/02/0100+0100.txt")
    ((86430.0, True), (86400.0, False))
    >>> time_in_name("19700102T0000Z/mtr.txt"), time_in_name("probe-19700102T0000Z/mtr.txt")
    ((86400.0, False), None)
    """
    path = path.replace("\\", "/")
    name = path.rfind("/") + 1
    for stamp in reversed(list(_STAMP.finditer(path))):
        if stamp.end() > name or (stamp.end() == name - 1 and path[: stamp.start()][-1:] in "/"):
            date = "{year}-{month}-{day}T{hour}:{minute}:{second}".format_map(stamp.groupdict("00"))
            try:
                time = datetime.fromisoformat(date + (stamp["zone"] or ""))
            except ValueError:
                continue
            return time.replace(tzinfo=time.tzinfo or UTC).timestamp(), not time.tzinfo
    seconds = _SINCE_1970.search(path, name)
    return (float(seconds[0]), False) if seconds else None
