"""mtr's report of a route, with the loss and the queues that a test puts on it."""

from datetime import UTC, datetime

import numpy as np


def report(source, hops, loss=None, queue=None, late=None, distance=None, sent=200, start=None, seed=0):
    """By hop: `loss`, `queue` and `distance` hold from there on, and `late` for its own replies."""
    rng, loss, queue, late, distance = (
        np.random.default_rng(seed),
        *(each or {} for each in (loss, queue, late, distance)),
    )
    lines = [f"Start: {datetime.fromtimestamp(start, UTC):%Y-%m-%dT%H:%M:%S%z}"] if start else []
    lines.append(f"HOST: {source}  Loss%   Snt   Last   Avg  Best  Wrst StDev")
    for place, hop in enumerate(hops, 1):
        before = hops[:place]
        lost = rng.binomial(sent, 1 - np.prod([1 - loss.get(each, 0) for each in before]))
        times = sum(distance.get(each, 1) for each in before) + rng.exponential(0.2 + late.get(hop, 0), sent)
        times += sum(rng.uniform(0, 2 * queue.get(each, 0), sent) for each in before)
        figures = " ".join(
            f"{ms:.1f}" for ms in (times[-1], times.mean(), times.min(), times.max(), times.std())
        )
        lines.append(f"{place:3}.|-- {hop}  {100 * lost / sent:.1f}%  {sent}  {figures}")
    return "\n".join([*lines, ""])


def saved(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def addresses(network, count):
    """Routers that share no /30."""
    return [f"198.{network}.{hop}.1" for hop in range(count)]
