"""`losstomo reproduce`."""

import json
from pathlib import Path
from typing import Annotated

import typer

_OUT = Path("reproduction")


def reproduce(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the CSV files and plots.")] = _OUT,
    rocketfuel: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="AT&T's map, 7018.cch, for the experiment on real trees."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same results.")] = 1,
    repetitions: Annotated[int, typer.Option(min=1, help="Trials for each point; the paper ran 100.")] = 300,
    as_json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False,
) -> None:
    """Rerun the experiments of Arya and Veitch's paper, as CSV files and plots."""
    from rich.console import Console
    from rich.progress import Progress

    from losstomo_graph.reproduce.run import record, reproduce_paper
    from losstomo_graph.reproduce.tables import tables

    errors = Console(stderr=True, highlight=False)
    with Progress(console=errors, transient=True, disable=not errors.is_terminal) as progress:
        task = progress.add_task("Running the experiments", total=None)
        found = reproduce_paper(
            out,
            rocketfuel,
            seed,
            repetitions,
            lambda done, total: progress.update(task, completed=done, total=total),
        )
    if as_json:
        experiments = {"uniqueness": list(map(record, found.counts))}
        experiments |= {name: list(map(record, result.rows)) for name, result in found.results.items()}
        summary = {"seed": seed, "repetitions": repetitions, "files": list(map(str, found.files))}
        print(json.dumps(summary | {"warnings": found.warnings, "experiments": experiments}))
    else:
        Console().print(*tables(found), sep="\n")
    for warning in found.warnings:
        errors.print(warning, markup=False)
