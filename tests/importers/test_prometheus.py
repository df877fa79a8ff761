import json
import random
import socket
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from threading import Thread

import pytest
import trustme
from live_prometheus import blackbox, fill, serving, smokeping
from ospf_dumps import interface, ospf_dump
from reader_checks import refusal
from typed_commands import run_page

from losstomo_graph.errors import LosstomoError
from losstomo_graph.importers.prometheus import api
from losstomo_graph.importers.prometheus.api import Server
from losstomo_graph.importers.prometheus.feed import Feed
from losstomo_graph.model.evidence import Counts

PASSWORD, ITS_HASH = "open%20sesame", "$2b$04$164nF2tUrIi9KULc3k.Ss.nnGlL7nrT3f7p8/..5Wxtu.wnDoazZ2"
HOSTS = ["192.0.2.9", "198.51.100.9", "203.0.113.9"]
STUBS = [(1, "192.0.2.0", 0), (3, "198.51.100.0", 0), (4, "203.0.113.0", 0)]


def mesh(start):
    """Three hosts and a router ping each other. The link from router 2 to router 3 loses a tenth."""
    chance = random.Random(1)
    for source in HOSTS:
        for target in [*HOSTS, "198.19.0.3"]:
            crosses = (source == HOSTS[1]) != (target in (HOSTS[1], "198.19.0.3"))
            fates = "".join("x" if crosses and chance.random() < 0.1 else "." for _ in range(700))
            if source != target:
                yield from blackbox({"job": "mesh", "source": source, "instance": target}, start, fates, 1)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder, start = tmp_path_factory.mktemp("prometheus"), int(time.time()) - 720

    def of(job, **labels):
        return {"job": job, "instance": "192.0.2.9"} | labels

    def smoke(job, counters):
        return smokeping(
            of(job, instance="probe1:9374", host="web.example", ip="192.0.2.80"), start, counters
        )

    steady = [(15 * n, 15 * n) for n in range(1, 11)]
    fill(
        folder,
        [
            *blackbox(of("gaps"), start, "..x.    ..??x."),
            *blackbox(of("long"), start - 12_000, "." * 11_999 + "x", every=1),
            *blackbox(of("twins", site="a"), start, "...."),
            *blackbox(of("twins", site="b"), start, "..x."),
            *(("probe_success", of("http"), start + n, 0) for n in range(9)),
            *smoke("in flight", [(sent, got - n % 2) for n, (sent, got) in enumerate(steady)]),
            *smoke("lossy", [(sent, got - 3 * (n > 4)) for n, (sent, got) in enumerate(steady)]),
            *smoke("restart", steady + steady),
            *smoke(
                "hidden restart", [*steady, *[None] * 20, *((sent + 200, got + 170) for sent, got in steady)]
            ),
            *mesh(start),
        ],
    )
    return folder


@pytest.fixture(scope="module")
def url(stored):
    with serving(stored) as port:
        yield f"http://127.0.0.1:{port}"


def read(url, job, server=None, **choices):
    return Feed(server or Server(url), f'job="{job}"', **choices).read(time.time() - 86_400, time.time())


def total(reading):
    return Counts.total(each.counts for each in reading.observations)


def test_neither_a_gap_nor_a_failed_lookup_is_loss(url):
    (seen,) = read(url, "gaps").observations
    assert (seen.receiver, seen.counts) == ("192.0.2.9", Counts(8, 2))
    probes = seen.counts.probes
    assert (probes.time - seen.time).tolist() == [0, 15, 30, 45, 120, 135, 180, 195]
    assert probes.round_trip[~probes.lost] == pytest.approx(12)


def test_a_probe_that_is_no_ping_is_not_counted(url):
    assert not read(url, "http").observations


@pytest.mark.parametrize(
    ("job", "sent", "lost"),
    [("in flight", 120, 0), ("lossy", 120, 3), ("restart", 240, 0), ("hidden restart", 240, 0)],
)
def test_counters(url, job, sent, lost):
    reading = read(url, job)
    assert total(reading) == Counts(sent, lost)
    first = reading.observations[0]
    assert (first.server, first.receiver, first.receiver_name) == ("probe1", "192.0.2.80", "web.example")
    assert first.counts.round_trips.mean == pytest.approx(20)


@pytest.mark.parametrize(("job", "whole"), [("lossy", Counts(120, 3)), ("gaps", Counts(8, 2))])
def test_rounds_count_each_ping_once(url, job, whole):
    feed, start = Feed(Server(url), f'job="{job}"'), time.time() - 1500
    rounds = [feed.read(start + 50 * n, start + 50 * (n + 1)) for n in range(30)]
    assert Counts.total(each.counts for reading in rounds for each in reading.observations) == whole


def test_series_that_only_an_unnamed_label_tells_apart(url):
    assert "differ in site" in refusal(read, url, "twins").problem
    assert {each.server: each.lost for each in read(url, "twins", source_label="site").observations} == {
        "a": 0,
        "b": 1,
    }
    assert "instance, job or site" in refusal(read, url, "twins", source_label="from").remedy


def test_more_points_than_one_query_may_hold(stored):
    with serving(stored, "--query.max-samples=2000") as port:
        assert total(read(f"http://127.0.0.1:{port}", "long")) == Counts(12_000, 1)


def test_a_server_that_times_out(stored):
    with (
        serving(stored, "--query.timeout=0s") as port,
        pytest.raises(LosstomoError, match=r"timed out.*--match"),
    ):
        read(f"http://127.0.0.1:{port}", "long")


def test_error_replies(url):
    assert "parse error" in refusal(read, url, 'a"b').problem
    assert "with its path" in refusal(read, url + "/elsewhere", "gaps").remedy


def test_a_private_ca_and_a_login(stored, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        own := str(tmp_path / "own.pem")
    )
    web = {"tls_server_config": {"cert_file": own, "key_file": own}, "basic_auth_users": {"me": ITS_HASH}}
    with serving(stored, web=web) as port:
        address = f"https://me:{PASSWORD}@127.0.0.1:{port}"
        assert "--ca-file" in refusal(read, address, "gaps").remedy
        wrong = refusal(read, "", "gaps", Server(address.replace("%20", "-"), ca_file=tmp_path / "ca.pem"))
        assert "401" in str(wrong) and "sesame" not in str(wrong)
        reading = read("", "gaps", Server(address, ca_file=tmp_path / "ca.pem"))
    assert total(reading) == Counts(8, 2) and "sesame" not in repr(reading)


@contextmanager
def gateway(status):
    """Prometheus itself takes no token. This stands before it, and is careless enough to echo one."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.headers["Authorization"])
            self.send_response(status)
            self.send_header("Location", "/moved")
            self.end_headers()
            self.wfile.write(json.dumps({"errorType": "internal", "error": f"no {asked[-1]}"}).encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


@pytest.mark.parametrize(("status", "exit"), [(302, 2), (403, 2), (500, 1), (200, 2)])
def test_a_token_is_sent_once_and_never_shown(losstomo, status, exit):
    Path("token").write_text("s3cret\n")
    with gateway(status) as (address, asked):
        assert "s3cret" not in losstomo.refuses("locate", address, "--token-file", "token", status=exit)
    assert asked == ["Bearer s3cret"]


@pytest.mark.parametrize(
    "words", [["http://me:s3cret/x@127.0.0.1:1"], ["http://127.0.0.1:1", "--token-file", "s3cret"]]
)
def test_a_slip_does_not_show_a_secret(losstomo, words):
    assert "s3cret" not in losstomo.refuses("locate", *words)


def test_a_server_that_never_answers(monkeypatch):
    monkeypatch.setattr(api, "PATIENCE", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as deaf, pytest.raises(LosstomoError, match="did not answer"):
        read(f"http://127.0.0.1:{deaf.getsockname()[1]}", "gaps")


def test_locate_and_watch_name_the_link_and_store_no_secret(losstomo, cypher, url):
    Path("ospf.txt").write_text(ospf_dump([(1, 2, 10), (2, 3, 10), (2, 4, 10)], STUBS))
    losstomo("import", "ospf.txt", "--map", "core")
    words = [url.replace("//", "//me:s3cret@"), "--map", "core", "--match", 'job="mesh"']
    answer = losstomo.json("locate", *words, "--html", "page.html")
    (hotspot,) = answer["hotspots"]
    assert {each["interface"] for each in hotspot["interfaces"]} == {interface(1, 1), interface(1, 2)}
    assert (
        "s3cret" not in f"{answer}{Path('page.html').read_text()}{cypher('MATCH (n) RETURN properties(n)')}"
    )
    event = losstomo.json("watch", *words, "--rounds", 1, "--every", "5m")
    assert (event["event"], event["hotspot"]["hops"]) == ("new", hotspot["hops"])
    assert f"{HOSTS[0]}>{HOSTS[1]}" in event["targets"]
    assert "no pings" in losstomo.refuses("locate", *words, "--since", "2001-01-01", "--until", "2001-01-02")


def test_the_tutorial(losstomo, cypher, url):
    Path("ospf.txt").write_text(ospf_dump([(1, 2, 10), (2, 3, 10), (2, 4, 10)], STUBS))
    run_page(losstomo, "docs/tutorial-network.md", ("http://localhost:9090", url))
