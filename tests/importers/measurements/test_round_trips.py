"""Each reader keeps the round-trip times that its tool gives, in ms."""

import json

import numpy as np
import pytest

from losstomo_graph import read

PINGED = "PING 192.0.2.9 (192.0.2.9) 56(84) bytes of data.\n"
SUMMARY = (
    "--- 192.0.2.9 ping statistics ---\n2 packets transmitted, 2 received, 0% packet loss, time 1001ms\n"
)
TIMES = {"Last": 30, "Avg": 20, "Best": 10, "Wrst": 30}
COUNTED = {
    "mtr": "HOST: s  Loss%   Snt   Last   Avg  Best  Wrst StDev\n"
    "  1.|-- 192.0.2.9  0.0%  2  30.0 20.0 10.0 30.0 14.1\n",
    "mtr in another order": "HOST: s  Wrst Best Loss%   Snt   Avg\n"
    "  1.|-- 192.0.2.9  30.0 10.0 0.0%  2  20.0\n",
    "mtr-json": json.dumps(
        {
            "report": {
                "mtr": {"src": "s", "dst": "192.0.2.9"},
                "hubs": [{"count": 1, "host": "192.0.2.9", "Loss%": 0, "Snt": 2} | TIMES],
            }
        }
    ),
    "mtr-xml": '<MTR SRC="s" DST="192.0.2.9" TESTS="2">'
    '<HUB COUNT="1" HOST="192.0.2.9"><Loss>0.0%</Loss><Snt>2</Snt>'
    + "".join(f"<{name}>{ms}.0</{name}>" for name, ms in TIMES.items())
    + "</HUB></MTR>",
    "mtr-raw": "x 0 1\nh 0 192.0.2.9\np 0 10000 1\nx 0 2\np 0 30000 2\n",
    "ping -q": PINGED + SUMMARY + "rtt min/avg/max/mdev = 10.000/20.000/30.000/10.000 ms\n",
    "ping -D": PINGED
    + "".join(
        f"[170000000{n}.0] 64 bytes from 192.0.2.9: icmp_seq={n} ttl=60 time={ms} ms\n"
        for n, ms in ((1, 10), (2, 30))
    )
    + SUMMARY,
    "windows": "Ping statistics for 192.0.2.9:\n    Packets: Sent = 2, Received = 2, Lost = 0 (0% loss),\n"
    "Approximate round trip times in milli-seconds:\n    Minimum = 10ms, Maximum = 30ms, Average = 20ms\n",
    "cisco": "Sending 2, 100-byte ICMP Echos to 192.0.2.9, timeout is 2 seconds:\n!!\n"
    "Success rate is 100 percent (2/2), round-trip min/avg/max = 10/20/30 ms\n",
    "fping": "192.0.2.9 : xmt/rcv/%loss = 2/2/0%, min/avg/max = 10.0/20.0/30.0\n",
    "fping -C": "192.0.2.9 : 10.0 30.0\n",
    "atlas": json.dumps(
        {
            "type": "ping",
            "prb_id": 1,
            "dst_addr": "192.0.2.9",
            "timestamp": 1700000000,
            "sent": 2,
            "rcvd": 2,
            "result": [{"rtt": 10}, {"rtt": 30}],
        }
    ),
    "table": "receiver,sent,lost,min_rtt,avg_rtt,max_rtt\n192.0.2.9,2,0,10,20,30\n",
}


@pytest.mark.parametrize("tool", COUNTED)
def test_the_mean_best_and_worst_are_kept(tool, tmp_path):
    (file := tmp_path / "out").write_text(COUNTED[tool])
    (seen,) = read(file)[0].observations
    if (kept := seen.counts.round_trips) is None:
        kept = [summed(seen.counts.probes.round_trip) for summed in (np.mean, np.min, np.max)]
    assert list(kept[:3]) == pytest.approx([20, 10, 30])


@pytest.mark.parametrize(
    "text",
    [
        "traceroute to 192.0.2.9 (192.0.2.9), 30 hops max\n"
        " 1  192.0.2.1  2.000 ms * 4.000 ms\n 2  192.0.2.9  7.000 ms\n",
        "Tracing route to 192.0.2.9 over a maximum of 30 hops\n"
        "  1  2 ms  *  4 ms  192.0.2.1\n  2  7 ms  *  *  192.0.2.9\n",
    ],
)
def test_a_trace_keeps_each_replys_time_with_its_hop(text, tmp_path):
    (file := tmp_path / "out").write_text(text)
    assert list(map(float, read(file)[0].routes[0].replies.split())) == [1, 2, 1, 4, 2, 7]
