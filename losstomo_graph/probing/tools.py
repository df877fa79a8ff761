"""Which installed tool carries out an order, and with what command line."""

import math
import os
import re
import shutil
import stat
import subprocess
from dataclasses import replace
from functools import cache
from pathlib import Path

from losstomo_graph.errors import InputError, LosstomoError
from losstomo_graph.probing.children import Job
from losstomo_graph.probing.orders import LATE_REPLY_SECONDS, SLOW, CountHops, Order, Ping, TraceRoutes

TOOLS = ("scamper", "mtr", "fping")

_USUAL_HOPS = 15  # mtr probes every hop, and a route's length is not known beforehand
_TRIES = 3  # at each hop of a trace
_MOST_MTRS = 32
_MTRS_LARGEST = 9000 - 48  # bytes of data; its buffer also holds the headers
_SCAMPER_WITH_FRACTIONS = 20191102
_FEWEST_SIZED = 8  # fewer, if all are lost, could be one burst
_SHORTEST_PERIOD = 10  # milliseconds; fping allows users no less
_INSTALL = "Install it, such as with `apt install {0}` or `brew install {0}`."
_FLAGS = re.compile(r"(?<![\w-])-(\w+)")


class Tools:
    """`pinger` is the tool that pings. The others trace and count hops, where they are installed."""

    def __init__(self, pinger: str | None = None, needs_tcp: bool = False) -> None:
        if os.name != "posix":
            raise LosstomoError("Probing needs a Unix system.", "Run pathping, and give 'locate' its output.")
        self.pinger = _best_tool() if pinger is None else pinger
        if self.pinger not in TOOLS:
            raise InputError(
                f"There is no tool {pinger!r} to probe with.", f"Choose from {', '.join(TOOLS)}."
            )
        if not shutil.which(self.pinger):
            raise LosstomoError(f"{self.pinger} is not installed.", _INSTALL.format(self.pinger))
        usable = ["scamper"] if _can_run_scamper() else []
        usable += filter(shutil.which, ("traceroute", "mtr"))
        if self.pinger == "fping" and not usable:
            raise LosstomoError(
                "fping does not trace, and traceroute is missing.", _INSTALL.format("traceroute")
            )
        self.tracer = usable[0] if self.pinger == "fping" else self.pinger
        self.hop_counter = "mtr" if "mtr" in usable and self.pinger != "scamper" else self.tracer
        self.large_pinger: str | None = self.pinger
        self._sizer = next((each for each in usable if each != "traceroute"), None)
        if needs_tcp and self._sizer is None:
            raise LosstomoError("TCP probes need scamper or mtr.", _INSTALL.format("mtr"))
        self.traces_by_icmp = True
        self.cost = _USUAL_HOPS if self.pinger == "mtr" else 1
        self.fastest = 1000 / _SHORTEST_PERIOD if self.pinger == "fping" else SLOW
        if self.pinger == "scamper":
            self.fastest = _scampers_waits_a_second()

    def check_size(self, size: int | None) -> None:
        if self.pinger == "mtr" and not _fits_mtr(size):
            raise InputError(
                f"mtr cannot send {size} bytes.", f"Give up to {_MTRS_LARGEST:,}, or another --tool."
            )

    def record_sizes(self) -> None:
        """Have another tool send the large pings from now on, since fping shows a size only in a reply."""
        self.large_pinger = self._sizer

    def job(self, order: Order, large: bool = False) -> Job | None:
        """The commands that carry out an order; None where no tool can do it, or need do it."""
        match order:
            case Ping(port=int()) if "mtr" in (self.pinger, self._sizer):
                return _mtr_syns(order)
            case Ping(port=int()):
                return _scamper_pings(order)
            case Ping():
                tool = self.large_pinger if large else self.pinger
                rate = self.cost * order.pace * len(order.targets)
                if tool != self.pinger:  # it is slower, and gets about the same time
                    pace = min(order.pace, SLOW) / (_USUAL_HOPS if tool == "mtr" else 1)
                    count = max(int(order.count * pace / order.pace), min(order.count, _FEWEST_SIZED))
                    order = replace(order, count=count, pace=min(order.pace, SLOW))
                if tool == "mtr":
                    return _mtr_pings(order, rate)
                return {"fping": _fping, "scamper": _scamper_pings}[tool](order) if tool else None
            case TraceRoutes() if self.pinger == "mtr":  # it traces as it pings
                return None
            case TraceRoutes() if self.tracer == "mtr":
                return _mtr_pings(Ping(order.targets, _TRIES, SLOW), order.rate)
            case TraceRoutes() if self.tracer == "scamper":
                method = "icmp -Q" if order.other_flows else "icmp-paris"
                return _scamper(
                    "trace.json", f"trace -P {method} -q {_TRIES} -w 1", order.targets, order.rate
                )
            case TraceRoutes():
                return self._traceroutes("traceroute.txt", order.targets, _TRIES, order.rate)
            case CountHops():
                return self._hop_counts(order)

    def _hop_counts(self, order: CountHops) -> Job | None:
        if self.hop_counter == "mtr" and _fits_mtr(order.size):
            # mtr parts its interval by the number of the last hop, whichever it starts at. Only root may set
            # one under a second, so a higher rate takes several runs at once.
            runs = min(math.ceil(order.rate / order.last), order.count)
            interval = max(runs * order.last / order.rate, 1)
            program, *options = _mtr(order.target, order.count // runs, interval, order.size)
            command = [program, "-f", str(order.first), "-m", str(order.last), *options]
            return Job("hops.json", [command] * runs, runs)
        if order.size is not None or not order.whole:
            return None
        # Whole traces, over and over, count the hops too. One that went on would hide a loss at the target.
        spacing = max(order.last / order.rate, 1 / SLOW)
        count = max(int(order.count * (order.last - order.first + 1) / order.last), 1)
        if self.hop_counter == "scamper":
            one = _scamper(
                "hops.json", f"trace -P icmp -q 1 -w 1 -m {order.last}", (order.target,), order.rate
            )
        else:
            one = self._traceroutes("hops.txt", (order.target,), 1, order.rate, order.last)
        return Job(one.file, list(one.commands) * count, _TRIES, spacing, one.keeps_errors)

    def _traceroutes(
        self, file: str, targets: tuple[str, ...], tries: int, rate: float, last: int = 30
    ) -> Job:
        """A traceroute to each target, with the flags that it knows: that of inetutils has no -n or -z."""
        pause = max(math.ceil(1000 / rate), 11)  # Linux reads a pause of up to 10 as seconds
        wanted = {"n": [], "w": ["2"], "q": [str(tries)], "m": [str(last)], "z": [str(pause)]}
        wanted |= {"I": []} if self.traces_by_icmp else {}
        commands, paced = [], True
        for target in targets:
            program = "traceroute6" if ":" in target and shutil.which("traceroute6") else "traceroute"
            known = flags_of(program)
            paced &= "z" in known
            options = [
                word for flag, value in wanted.items() if flag in known for word in (f"-{flag}", *value)
            ]
            commands.append([program, *options, target])
        return Job(file, commands, spacing=0 if paced else tries * _USUAL_HOPS / rate)


def _printed(program: str, flag: str) -> str:
    try:
        done = subprocess.run(
            [program, flag], stdin=subprocess.DEVNULL, capture_output=True, timeout=20, check=False
        )
    except (OSError, subprocess.TimeoutExpired):
        raise LosstomoError(f"{program} could not be started.", "Install it again.") from None
    return (done.stdout + done.stderr).decode(errors="replace")


@cache
def flags_of(program: str) -> frozenset[str]:
    """The one-letter options in its usage, which those that have no --help print all the same."""
    return frozenset("".join(_FLAGS.findall(_printed(program, "--help"))))


@cache
def fping_lists_timeouts() -> bool:
    version = re.search(r"Version (\d+)", _printed("fping", "-v"))
    return version is not None and int(version[1]) >= 5


@cache
def _scampers_waits_a_second() -> int:
    """Old versions wait whole seconds between pings. Later ones take tenths, but some read 0.05 as 0.5."""
    version = re.search(r"\d{8}", _printed("scamper", "-v"))
    return 10 if version and int(version[0]) >= _SCAMPER_WITH_FRACTIONS else 1


def _fits_mtr(size: int | None) -> bool:
    return (size or 0) <= _MTRS_LARGEST


def _best_tool() -> str:
    """The best installed pinger. fping keeps any rate with no root; mtr spends most probes on routers."""
    if shutil.which("fping") and (_can_run_scamper() or shutil.which("traceroute") or shutil.which("mtr")):
        return "fping"
    if _can_run_scamper():
        return "scamper"
    if installed := next(filter(shutil.which, ("mtr", "scamper", "fping")), None):
        return installed
    raise LosstomoError(
        "None of scamper, mtr and fping is installed.",
        "Install them, such as with `apt install mtr fping scamper` or `brew install mtr fping scamper`.",
    )


def _is_root() -> bool:
    return os.geteuid() == 0


def _can_run_scamper() -> bool:
    program = shutil.which("scamper")
    return program is not None and (_is_root() or bool(Path(program).stat().st_mode & stat.S_ISUID))


def _with_headers(size: int, address: str) -> int:
    return size + 8 + (40 if ":" in address else 20)


def _scamper(file: str, command: str, targets: tuple[str, ...], rate: float) -> Job:
    arguments = ["scamper", "-O", "json", "-p", str(max(int(rate), 1)), "-c", command, "-i", *targets]
    return Job(file, [arguments], keeps_errors=False)


def _scamper_pings(order: Ping) -> Job:
    # Its wait between two probes to a target is at most 20 seconds; `-p` holds the total down.
    parts = _scampers_waits_a_second() if order.pace > SLOW else 1
    wait = min(max(int(parts / order.pace), 1) / parts, 20)
    command = f"ping -c {order.count} -i {wait:g} -W {LATE_REPLY_SECONDS}"
    if order.port is not None:
        command += f" -P tcp-syn -d {order.port}"
    if order.size is not None:
        command += f" -s {max(_with_headers(order.size, target) for target in order.targets)}"
    return _scamper("ping.json", command, order.targets, order.pace * len(order.targets))


def _fping(order: Ping) -> Job:
    period = max(math.ceil(1000 / order.pace), _SHORTEST_PERIOD)
    gap = max(period // len(order.targets), 1)
    # Without -q, since only then does it tell of probes that it failed to send.
    options = f"-D -c {order.count} -i {gap} -p {period} -t {1000 * LATE_REPLY_SECONDS}"
    options += "" if order.size is None else f" -b {order.size}"
    return Job("fping.txt", [["fping", *options.split(), *order.targets]])


def _mtr(target: str, count: int, interval: float, size: int | None) -> list[str]:
    late = LATE_REPLY_SECONDS
    options = f"--json --no-dns -c {count} -i {interval:.3f} --gracetime {late} --timeout {late}"
    options += "" if size is None else f" -s {_with_headers(size, target)}"
    return ["mtr", *options.split(), target]


def _mtr_pings(order: Ping, rate: float) -> Job:
    at_once = min(max(int(rate / _USUAL_HOPS), 1), len(order.targets), _MOST_MTRS)
    # Only root may go below a second. Much faster, and mtr runs out of probes toward a dead target.
    shortest = 0.05 if _is_root() and order.pace > SLOW else 1
    interval = max(_USUAL_HOPS * at_once / rate, shortest)
    return Job(
        "mtr.json", [_mtr(target, order.count, interval, order.size) for target in order.targets], at_once
    )


def _mtr_syns(order: Ping) -> Job:
    """mtr probes every hop, so fewer rounds keep the rate."""
    interval = _USUAL_HOPS / min(order.pace, SLOW) if len(order.targets) > 1 else 1
    count = max(int(order.count / order.pace / interval), 1)
    commands = [_mtr(target, count, interval, None) for target in order.targets]
    tcp = [[*command[:-1], "--tcp", "--port", str(order.port), command[-1]] for command in commands]
    return Job("mtr-tcp.json", tcp, min(len(tcp), _MOST_MTRS), echoes=True)
