"""A result on the terminal. All text goes in as `Text`, so that no name is read as markup."""

from collections.abc import Iterator, Sequence

from rich import box
from rich.console import Group, RenderableType
from rich.constrain import Constrain
from rich.padding import Padding
from rich.rule import Rule
from rich.table import Table
from rich.text import Text

from losstomo_graph.report import sentences
from losstomo_graph.report.lossy_tree import lossy_tree
from losstomo_graph.result import LinkFinding, Result
from losstomo_graph.wording import Names, chance, percent, plural, printable

_SENTENCES_SHOWN = 5
_WIDEST = 100


def plain_table(*columns: str, left: int = 1) -> Table:
    """The first `left` columns hold words, and fold; the others hold figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, title in enumerate(columns):
        words = place < left
        table.add_column(
            Text(printable(title)), justify="left" if words else "right", overflow="fold", no_wrap=not words
        )
    return table


def section(title: str, *body: RenderableType) -> Group:
    parts = (Text(part) if isinstance(part, str) else part for part in body if part)
    return Group(Text(), Text(title, "bold"), *(Padding(part, (0, 0, 0, 2), expand=False) for part in parts))


def result_view(result: Result, top: int) -> Group:
    return Group(*_parts(result, top or len(result.hotspots), Names(result.labels)))


def _parts(result: Result, top: int, names: Names) -> Iterator[RenderableType]:
    colour = "red" if result.hotspots else "green" if result.conclusive else "yellow"
    yield Text(result.verdict, f"bold {colour}")
    yield Text(sentences.basis(result))
    if shown := result.hotspots[:top]:
        yield Text()
        yield Constrain(Group(*_hotspot_table(shown, names)), _WIDEST)
        if more := len(result.hotspots) - len(shown):
            yield Text(f"... and {plural(more, 'lesser hotspot')}; --top 0 shows all.")
        if any(len(link.steps) > 1 for link in shown):
            yield Text("On a chain of routers, the loss lies somewhere along it.", "dim")
        if drawn := lossy_tree(result, shown, names):
            yield section("Where the loss lies", drawn)
    if result.regions:
        texts = [sentences.region_sentence(region, result, names) for region in result.regions]
        yield section("Probably lossy, but the link is uncertain", *_first(texts))
    if result.disagreements:
        yield section("Where the trees disagree", *_first([each.text for each in result.disagreements]))
    if result.hotspots:
        texts = [
            f"At {names.short(each.router)}: {each.alternative}" for each in result.branches if each.ambiguous
        ]
        yield section("Ambiguity of this answer", sentences.uniqueness(result, names), *_first(texts))
        yield section("Ambiguity in the worst case (Lemma 1)", sentences.worst_case(result, names))
    yield section("What the data can show", sentences.sensitivity(result), _proofs(result))


def _first(texts: Sequence[str]) -> list[str]:
    more = (
        [f"... and {len(texts) - _SENTENCES_SHOWN:,} more; --json has all."]
        if texts[_SENTENCES_SHOWN:]
        else []
    )
    return [f"- {text}" for text in texts[:_SENTENCES_SHOWN]] + more


def _hotspot_table(hotspots: Sequence[LinkFinding], names: Names) -> Iterator[RenderableType]:
    """One grid for each row, so that the routers' names under it can take the whole width."""
    columns = {
        "Loss": ["down" if link.down else percent(link.loss) for link in hotspots],
        "90% range": [sentences.interval(link) for link in hotspots],
        "Sure": ["" if link.probability is None else chance(link.probability) for link in hotspots],
        "Paths": [f"{link.paths:,}" for link in hotspots],
        "Lost/sent": [f"{link.lost:,}/{link.sent:,}" if link.sent else "" for link in hotspots],
    }
    widths = {title: max(map(len, [title, *cells])) + 2 for title, cells in columns.items() if any(cells)}

    def row(first: Text, figures: Sequence[str], style: str = "") -> Table:
        grid = Table.grid(expand=True)
        grid.add_column(ratio=1, overflow="fold")
        for title, width in widths.items():
            grid.add_column(
                width=width, justify="right", style=style or ("bold red" if title == "Loss" else "")
            )
        grid.add_row(first, *figures)
        return grid

    yield row(Text("Link", "bold"), list(widths), "bold")
    yield Rule(style="dim")
    for place, link in enumerate(hotspots):
        title = Text.assemble(
            (names.group(link.stretches), "bold"), (" (ambiguous)" * link.ambiguous, "yellow")
        )
        yield row(title, [columns[name][place] for name in widths])
        ends = dict.fromkeys((link.hops[0], link.hops[-1]))
        details = [f"{names.short(key)}: {names.detail(key)}" for key in ends if names.detail(key)]
        for detail in details + [f"seen from {names.short(link.server or '')}"] * bool(link.server):
            yield Padding(Text(detail, "dim"), (0, 0, 0, 2))


def _proofs(result: Result) -> str:
    proofs = [link.proof for link in result.links]
    counts = ", ".join(
        f"{proofs.count(kind):,} {kind}" for kind in ("proved lossy", "proved clean", "undecided")
    )
    counted = any(path.sent for path in result.paths)
    level = f", at {100 * result.settings['confidence']:g}% confidence" if counted else ""
    text = f"Without assuming that loss is rare{level}: {counts}."
    if unknown := sum(link.status == "unknown" for link in result.links):
        text += f" The loss of {plural(unknown, 'link')} is unknown, not zero."
    return text
