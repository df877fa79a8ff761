"""Added delay in every output."""

import csv
import io
from pathlib import Path

import pytest
from mtr_reports import addresses, report, saved

HOPS = addresses(18, 8)
QUEUE, LOSSY = " > ".join(HOPS[:2]), " > ".join(HOPS[4:6])


@pytest.fixture
def log(losstomo):
    """A queue on the second link, and a lossy one on the sixth, for three hours of twelve."""

    def text_of(hour):
        trouble = {"loss": {HOPS[5]: 0.2}, "queue": {HOPS[1]: 80, HOPS[5]: 300}} if 4 <= hour < 7 else {}
        return report("s", HOPS, start=1_700_000_000 + 3600 * hour, seed=hour, sent=1000, **trouble)

    return saved(Path("log"), {"mtr.txt": "".join(map(text_of, range(12)))})


def test_the_terminal_and_the_page_show_both_kinds_with_their_timelines(losstomo, log):
    text = losstomo("locate", log, "--html", "page.html").text
    for shown in (text, Path("page.html").read_text().replace("&gt;", ">")):
        assert "Delay, with no loss to speak of" in shown
        assert "It queued for 3 hours from" in shown
        assert shown.count("Added delay on the paths through each") == 2
    assert f"D1 {QUEUE}" in text
    assert f"check the load on {LOSSY} at those times" in text


def test_it_is_stored_drawn_and_exported(losstomo, log, cypher):
    answer = losstomo.json("locate", log, "--map", "m", "--tree", "t")
    queued, delayed = answer["hotspots"][0]["added_delay_ms"], answer["delays"][0]["added_delay_ms"]
    assert (queued, delayed) == pytest.approx((300, 80), rel=0.2)
    assert losstomo.json("hotspots", "--tree", "t")["results"][0]["delays"] == answer["delays"]
    drawn = "MATCH ()-[r:HOTSPOT|DELAY]->() RETURN type(r) AS kind, r.added_delay_ms AS ms ORDER BY kind"
    assert cypher(drawn) == [{"kind": "DELAY", "ms": delayed}, {"kind": "HOTSPOT", "ms": queued}]
    query = losstomo.json("browse", "t", "--show", "delays", "--no-open")["query"]
    assert [row["added_delay_ms"] for row in cypher(query)] == [round(queued), round(delayed)]

    rows = csv.DictReader(io.StringIO(losstomo("export", "t", "--format", "csv").out))
    exported = {
        (row["to"], row["delay"]): float(row["added_delay_ms"]) for row in rows if row["added_delay_ms"]
    }
    assert exported == {(HOPS[1], "1"): delayed, (HOPS[5], ""): queued}
    metrics = losstomo("export", "t", "--format", "prometheus").out.splitlines()
    for name, ms in (("delay_seconds", delayed), ("hotspot_added_delay_seconds", queued)):
        assert [float(line.split()[-1]) for line in metrics if line.startswith(f"losstomo_{name}{{")] == [
            ms / 1000
        ]

    losstomo("locate", saved(Path("calm"), {"mtr.txt": report("s", HOPS)}), "--map", "m", "--tree", "t")
    assert cypher(drawn) == []


def test_check_alerts_on_it_only_when_asked(losstomo):
    slow = saved(Path("slow"), {"mtr.txt": report("s", HOPS, queue={HOPS[1]: 80}, sent=2000)})
    assert "delay" not in losstomo("check", slow).out
    assert losstomo("check", slow, "--max-delay", "50ms", status=1).out.startswith(
        f"LOSS WARNING: {QUEUE} adds"
    )
    assert "ms;200;;0" in losstomo("check", slow, "--max-delay", "0.2s").out
    untimed = saved(Path("untimed"), {"t.csv": "path,sent,lost\ns>a,5000,0\n"})
    assert "worst_delay=U" in losstomo("check", untimed, "--max-delay", "50ms", status=3).out
    assert "such as 50ms" in losstomo("check", slow, "--max-delay", "50", status=3).out
    assert "20ms or more" in losstomo("check", slow, "--max-delay", "5ms", status=3).out
