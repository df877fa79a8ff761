import json

import numpy as np
import pytest

from losstomo_graph.cli.screen import show_json


@pytest.mark.parametrize("value", ["plain", "Troms\xf8 \u202e", "\udcff", np.float64(0.1), 1e-7, 2**70, None])
def test_json_is_ascii_and_reads_back(capsys, value):
    show_json({"values": (value,)})
    text = capsys.readouterr().out
    assert text.isascii()
    assert json.loads(text) == {"values": [value]}


@pytest.mark.parametrize("count", [0, 1, 200, 201, 1000])
@pytest.mark.parametrize("terminal", [False, True])
def test_an_iterator_is_printed_as_its_list(capsys, monkeypatch, count, terminal):
    monkeypatch.setattr("sys.stdout.isatty", lambda: terminal)
    items = [{"name": "Troms\xf8" if number == 700 else number} for number in range(count)]
    show_json({"first": iter(items), "plain": [1], "last": iter(items)})
    streamed = capsys.readouterr().out
    show_json({"first": items, "plain": [1], "last": items})
    assert streamed == capsys.readouterr().out
    assert json.loads(streamed)["last"] == items
