"""`losstomo check`: a plugin for Nagios, Icinga and their kin."""

import io
import math
import os
import signal
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import (
    AbstractContextManager,
    ExitStack,
    contextmanager,
    nullcontext,
    redirect_stderr,
    suppress,
)
from dataclasses import replace
from datetime import datetime
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from losstomo_graph.cli.choosing import MapChoice, TreeChoice, chosen_runs
from losstomo_graph.cli.opening import database
from losstomo_graph.cli.parameters import AsJson, Ignore, MaxDelay, SourceName
from losstomo_graph.cli.screen import describe, show_json
from losstomo_graph.cli.usage import StrictCommand, print_version
from losstomo_graph.cli.values import delay_limit, fraction, seconds
from losstomo_graph.errors import InputError, LosstomoError, NothingUsableError
from losstomo_graph.model.result import Result
from losstomo_graph.report.monitoring import UNKNOWN, Status, Thresholds, judge
from losstomo_graph.support.wording import listed

if TYPE_CHECKING:
    from losstomo_graph.jobs.stored import Run
    from losstomo_graph.routing.forwarding import Forwarding
    from losstomo_graph.store.queries import Transaction
    from losstomo_graph.store.records import RunRecord

_MOST_POOLED = 100  # runs


class PluginCommand(StrictCommand):
    """To a monitoring system status 2 means critical, so every failure is reported as unknown."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        as_json = "--json" in args
        try:
            return super().parse_args(ctx, args)
        except Exit as shown:  # the plugin guidelines ask this of --help and --version too
            raise Exit(UNKNOWN) from shown
        except Exception as error:
            message = error.format_message() if hasattr(error, "format_message") else str(error)
            raise _reported(Status(UNKNOWN, message), as_json) from error


def check(
    files: Annotated[list[str] | None, Argument(metavar="FILE", help="Measurements to solve now.")] = None,
    map_name: MapChoice = None,
    tree: TreeChoice = None,
    warning: Annotated[str, Option("--warning", "-w", metavar="LOSS", help="Warn above this loss.")] = "1%",
    critical: Annotated[
        str,
        Option(
            "--critical", "-c", metavar="LOSS", help="Critical above this loss, or on a link that is down."
        ),
    ] = "5%",
    max_delay: MaxDelay = None,
    max_age: Annotated[
        str | None,
        Option(
            metavar="TIME", help="Use stored runs only up to this old, such as 15m; pool them if need be."
        ),
    ] = None,
    timeout: Annotated[
        str | None,
        Option("--timeout", "-t", metavar="TIME", help="Give up after this, such as 30s, as unknown."),
    ] = None,
    source: SourceName = None,
    ignore: Ignore = None,
    verbose: Annotated[
        int,
        Option(
            "--verbose",
            "-v",
            count=True,
            metavar="",
            show_default=False,
            help="Add a line for each hotspot; twice, the warnings too.",
        ),
    ] = 0,
    as_json: AsJson = False,
    version: Annotated[
        bool, Option("--version", "-V", callback=print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """One status line for Nagios or Icinga. Exits 0 (OK), 1 (warning), 2 (critical) or 3 (unknown)."""
    limits = None
    try:
        limits = _limits(warning, critical)._replace(delay=delay_limit(max_delay))
        if bool(files) == (map_name is not None or tree is not None):
            raise InputError("Give either files, or a stored result with --map or --tree.")
        if files and max_age is not None:
            raise InputError("--max-age is for stored results, not files.")
        if source is not None and not files:
            raise InputError("--source is for files, not stored results.")
        # A plugin writes to stdout alone. The server is handed back even when the time is up.
        with redirect_stderr(io.StringIO()), ExitStack() as loans, _time_limit(timeout):
            if files:
                status = _judge_files(files, source, ignore or [], limits)
            else:
                loans.enter_context(_borrowed_server())
                status = _judge_stored(map_name, tree, max_age, ignore or [], limits)
    except Exception as error:
        if "--debug" in sys.argv:
            traceback.print_exc()
        status = Status(UNKNOWN, describe(error), limits)
    raise _reported(status, as_json, verbose)


def _limits(warning: str, critical: str) -> Thresholds:
    for flag, text in (("--warning", warning), ("--critical", critical)):
        if text == "1":  # other plugins would read it as 1%
            raise InputError(f"{flag} 1 may mean 1% or 100%.", "Write the percent sign.")
    limits = Thresholds(fraction(warning, "--warning"), fraction(critical, "--critical"))
    if not 0 < limits.warning <= limits.critical:
        raise InputError(f"--warning must be above 0, and no more than --critical, which is {critical}.")
    return limits


@contextmanager
def _time_limit(timeout: str | None) -> Iterator[None]:
    """Stop the work after this time as Ctrl-C would, so that nothing retries and everything cleans up."""
    if timeout is None:
        yield
        return
    if not hasattr(signal, "setitimer"):
        raise InputError("--timeout needs a Unix system.")
    limit, expired = min(seconds(timeout, "--timeout"), 1e8), []

    def interrupt(*_: object) -> None:
        expired.append(True)
        raise KeyboardInterrupt

    before = signal.signal(signal.SIGALRM, interrupt)
    try:
        signal.setitimer(signal.ITIMER_REAL, limit)
        yield
    except BaseException as error:
        if expired:
            raise LosstomoError(f"Timed out after {limit:g} s.") from error
        raise
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def _borrowed_server() -> AbstractContextManager[None]:
    """The private server for the length of a check, which makes no database and leaves no process behind."""
    from losstomo_graph.server.process import PrivateServer

    if os.environ.get("NEO4J_URI"):
        return nullcontext()
    server = PrivateServer()
    if not server.has_database:
        raise InputError(
            f"There is no database in {server.home}.",
            "Set LOSSTOMO_HOME or NEO4J_URI for the user who runs the check.",
        )
    return server.borrowed()


def _judge_files(files: list[str], source: str | None, ignore: list[str], limits: Thresholds) -> Status:
    from losstomo_graph.api.offline import locate, read

    return judge([locate(read(files, source=source, ignore=ignore))], limits)


def _judge_stored(
    map_name: str | None, tree: str | None, max_age: str | None, ignore: list[str], limits: Thresholds
) -> Status:
    from losstomo_graph.jobs.pipeline import ignored_hosts
    from losstomo_graph.probing.stored_runs import pooled

    oldest = -math.inf if max_age is None else time.time() - seconds(max_age, "--max-age")
    ignored = ignored_hosts(ignore)
    runs, gaps = chosen_runs(map_name, tree)
    fresh, pools = [], 0
    for run in runs:
        if _time_of(run.record) < oldest:
            gaps.append(f"No recent result for {listed(run.record.trees)}: the last is of {run.record.time}.")
            continue
        try:
            result = pooled([run.result], ignored, partial(_routes_of, run))
        except NothingUsableError:
            gaps.append(f"--ignore leaves no measurement of {listed(run.record.trees)} that can be judged.")
            continue
        # Where the latest run can tell, older ones would only blur it.
        cannot_tell = max_age is not None and judge([result], limits._replace(delay=None)).code == UNKNOWN
        if cannot_tell and len(recent := _recent_results(run, oldest)) > 1:
            with suppress(NothingUsableError):  # every host rationed its replies in one of them
                result = pooled(recent, ignored, partial(_routes_of, run))
                pools += len(recent)
        fresh.append(result)
    status = judge(fresh, limits, gaps)
    return status._replace(text=f"{status.text} {pools} runs were pooled.") if pools else status


def _routes_of(run: "Run") -> "Forwarding | None":
    """The routes of a run's map."""
    from losstomo_graph.jobs.inferring import routes_under
    from losstomo_graph.store import catalogue

    with database() as (db, _):
        on = db.read(lambda tx: catalogue.get_map(tx, run.record.map))
        trees = [
            tree for tree in db.read(lambda tx: catalogue.trees(tx, on.name)) if tree.name in run.record.trees
        ]
        found = routes_under(db, on, trees, [path.hops for path in run.result.paths])
    return found and replace(found, labels=lambda _: run.result.labels)


def _recent_results(latest: "Run", oldest: float) -> list[Result]:
    """The latest first, and then the earlier runs of the same trees that hold other probes."""
    from losstomo_graph.jobs.stored import history, whole_runs
    from losstomo_graph.probing.stored_runs import distinct

    def read(tx: "Transaction") -> list[Result]:
        records = [
            record
            for record in reversed(history(tx, latest.record.trees[:1], None))
            if record.number < latest.record.number
            and record.trees == latest.record.trees
            and _time_of(record) >= oldest
        ]
        earlier = (run.result for run in whole_runs(tx, records))
        return list(islice(distinct(chain([latest.result], earlier)), _MOST_POOLED))

    with database() as (db, _):
        return db.read(read)


def _time_of(record: "RunRecord") -> float:
    return datetime.fromisoformat(record.time).timestamp()


def _reported(status: Status, as_json: bool, verbosity: int = 0) -> Exit:
    if as_json:
        show_json(status.to_json())
    else:
        print(*status.lines(verbosity), sep="\n")
    return Exit(status.code)
