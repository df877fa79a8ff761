"""`losstomo reproduce`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from losstomo_graph.cli.parameters import AsJson, Seed
from losstomo_graph.cli.screen import show, show_json, warn, watching
from losstomo_graph.cli.usage import check_output

_OUT = Path("reproduction")


def reproduce(
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the CSV files and plots.")] = _OUT,
    rocketfuel: Annotated[
        Path | None, Option(metavar="FILE", help="AT&T's map, 7018.cch, for the experiment on real trees.")
    ] = None,
    seed: Seed = 1,
    repetitions: Annotated[
        int, Option(min=1, metavar="N", help="Trials for each point; the paper ran 100.")
    ] = 300,
    as_json: AsJson = False,
) -> None:
    """Rerun the experiments of Arya and Veitch's paper, as CSV files and plots."""
    from losstomo_graph.reproduce.run import TABLES, record, reproduce_paper
    from losstomo_graph.reproduce.tables import tables

    for name in TABLES if out.is_dir() else ():
        check_output(out / f"{name}.csv", [rocketfuel])
    with watching() as progress:
        found = reproduce_paper(
            out, rocketfuel, seed, repetitions, partial(progress, "Running the experiments")
        )
    if as_json:
        experiments = {"uniqueness": list(map(record, found.counts))}
        experiments |= {name: list(map(record, result.rows)) for name, result in found.results.items()}
        summary = {"seed": seed, "repetitions": repetitions, "files": list(map(str, found.files))}
        show_json(summary | {"warnings": found.warnings, "experiments": experiments})
    else:
        show(*tables(found))
    warn(found.warnings)
