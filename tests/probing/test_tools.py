"""Command lines, and the ending of tools. Stand-ins print each tool's usage, and nothing is sent."""

import io
import signal
import time

import pytest

from losstomo_graph.probing.children import Job, run_jobs
from losstomo_graph.probing.orders import CountHops, TraceRoutes
from losstomo_graph.probing.tools import Tools, flags_of

LINUX = "traceroute [ -46dFITnreAUDV ] [ -q nqueries ] [ -w MAX,HERE,NEAR ] [ -z sendwait ] host"
INETUTILS = "-I, --icmp\n -q, --tries=NUM\n --resolve-hostnames\n -w, --wait=NUM  set time-to-live"
BSD6 = "usage: traceroute6 [-adIlnNrSTUv] [-m hoplimit] [-q probes] [-w waittime] target"


@pytest.mark.parametrize(
    ("program", "usage", "target", "options"),
    [
        ("traceroute", LINUX, "192.0.2.1", "-n -w 2 -q 3 -z 50 -I"),
        ("traceroute", INETUTILS, "192.0.2.1", "-w 2 -q 3 -I"),
        ("traceroute6", BSD6, "2001:db8::1", "-n -w 2 -q 3 -m 30 -I"),
    ],
)
def test_a_traceroute_gets_only_the_flags_that_it_has(program, usage, target, options, tmp_path, monkeypatch):
    for name in ("fping", "traceroute", program):
        (tmp_path / name).write_text(f"#!/bin/sh\necho '{usage}' >&2\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    flags_of.cache_clear()
    job = Tools().job(TraceRoutes((target,), 20))
    flags_of.cache_clear()
    assert job.commands == [[program, *options.split(), target]]
    assert (job.spacing > 0) == ("-z" not in options)


@pytest.fixture
def in_the_background():
    """As a script's `&` leaves a process: deaf to Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("in_the_background")
@pytest.mark.parametrize(("trap", "output"), [("echo totals; exit", b"ready\ntotals\n"), ("", b"ready\n")])
def test_a_tool_that_is_cut_short_is_asked_first_and_then_killed(trap, output, tmp_path):
    ready = tmp_path / "ready"
    script = f"trap '{trap}' INT; echo ready; : > {ready}; while :; do sleep 0.1; done"
    written, start = io.BytesIO(), time.monotonic()
    run_jobs(
        [Job("x", [["sh", "-c", script]] * 2)],
        [written],
        lambda: ready.exists() or time.monotonic() > start + 30,
    )
    assert written.getvalue() == output


@pytest.mark.parametrize(("first", "last", "rate"), [(4, 4, 12), (4, 4, 3), (2, 8, 7), (9, 9, 20)])
def test_counts_at_hops_come_at_the_rate_asked_for_with_no_interval_that_needs_root(
    first, last, rate, tmp_path, monkeypatch
):
    for name in ("fping", "mtr"):
        (tmp_path / name).touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    job = Tools("fping").job(CountHops("192.0.2.1", first, last, 120, rate))
    (command,) = set(map(tuple, job.commands))
    interval, count = (float(command[command.index(flag) + 1]) for flag in ("-i", "-c"))
    assert interval >= 1 and count * len(job.commands) == 120
    assert job.at_once * last / interval == pytest.approx(rate, rel=0.01)
