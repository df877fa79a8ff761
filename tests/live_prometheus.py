"""A real Prometheus on loopback, filled with the series that the two exporters write."""

import json
import shutil
import socket
import subprocess
import time
from collections import defaultdict
from contextlib import contextmanager

import pytest


def blackbox(labels, start, fates, every=15):
    """`fates` has a mark for each scrape: . answered, x lost, ? not looked up, a space for none."""
    for place, fate in enumerate(fates):
        if fate != " ":
            when = start + every * place
            yield "probe_success", labels, when, int(fate == ".")
            yield "probe_icmp_duration_seconds", labels | {"phase": "setup"}, when, 0.0001 * (fate != "?")
            yield "probe_icmp_duration_seconds", labels | {"phase": "rtt"}, when, 0.012 * (fate == ".")


def smokeping(labels, start, counters, every=15):
    """`counters` has the requests and the replies at each scrape, or None."""
    for place, both in enumerate(counters):
        if both:
            when = start + every * place
            yield "smokeping_requests_total", labels, when, both[0]
            yield "smokeping_response_duration_seconds_count", labels, when, both[1]
            yield "smokeping_response_duration_seconds_sum", labels, when, 0.02 * both[1]


def fill(folder, samples):
    if not (shutil.which("prometheus") and shutil.which("promtool")):
        pytest.skip("needs Prometheus")
    series = defaultdict(list)
    for name, labels, when, value in samples:
        text = ",".join(f'{label}="{each}"' for label, each in labels.items())
        series[name, text].append(f"{name}{{{text}}} {value} {when}\n")
    (folder / "samples").write_text(
        "".join(line for key in sorted(series) for line in series[key]) + "# EOF\n"
    )
    command = [
        "promtool",
        "tsdb",
        "create-blocks-from",
        "openmetrics",
        "--max-block-duration=200h",
        "samples",
        "data",
    ]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=60)


@contextmanager
def serving(folder, *flags, web=None):
    """The port of a server on a copy of that data."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    home = folder / str(port)
    shutil.copytree(folder / "data", home / "data")
    (home / "prometheus.yml").write_text("{}")
    (home / "web.yml").write_text(json.dumps(web or {}))
    command = ["prometheus", f"--web.listen-address=127.0.0.1:{port}", "--storage.tsdb.path=data", *flags]
    command += ["--config.file=prometheus.yml", "--web.config.file=web.yml"]
    with (home / "log").open("w") as log, subprocess.Popen(command, cwd=home, stderr=log) as process:
        try:
            end = time.monotonic() + 60
            while "ready to receive" not in (home / "log").read_text():
                assert process.poll() is None and time.monotonic() < end, (home / "log").read_text()
                time.sleep(0.05)
            yield port
        finally:
            process.kill()
