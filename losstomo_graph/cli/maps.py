"""Commands on maps."""

from typing import Annotated

from typer import Argument, Context, Option

from losstomo_graph.cli.opening import database, workspace
from losstomo_graph.cli.parameters import AsJson, FormatName, MapName, switch
from losstomo_graph.cli.screen import say, show, show_json, warn, watching
from losstomo_graph.cli.usage import refuse_idle
from losstomo_graph.errors import InputError
from losstomo_graph.support.wording import plural


def import_map(
    context: Context,
    map_name: MapName,
    files: Annotated[
        list[str] | None, Argument(metavar="FILE", help="Files, folders, or - for standard input.")
    ] = None,
    builtin: Annotated[
        str | None,
        Option(metavar="NAME", help="A map that needs no file, such as att; see 'maps --builtin'."),
    ] = None,
    format: FormatName = None,
    asn: Annotated[int | None, Option(min=1, metavar="N", help="Keep only the routers of this AS.")] = None,
    as_json: AsJson = False,
) -> None:
    """Load a map, in place of any of that name."""
    from losstomo_graph.importers.map_files import read_map
    from losstomo_graph.importers.maps.builtin import read_builtin
    from losstomo_graph.report.listings import map_changes_text, map_json

    if bool(files) == (builtin is not None):
        raise InputError("A map comes from files, or is built in.", "Give either FILE or --builtin NAME.")
    if builtin is not None:
        refuse_idle(context, "with --builtin", "format", "asn")
    with watching() as progress:
        progress("Reading the map", 0, None)
        reading = read_map(files or (), format, progress, asn) if builtin is None else read_builtin(builtin)
    with workspace() as work:
        imported = work.import_map(map_name, reading)
    record = imported.map
    if as_json:
        stale = [tree.name for tree in imported.trees if tree.stale]
        changes = None if imported.changes is None else [each._asdict() for each in imported.changes]
        show_json(
            map_json(record) | {"stale_trees": stale, "changes": changes, "warnings": imported.warnings}
        )
    else:
        sizes = f"{plural(record.routers, 'router')} and {plural(record.links, 'link')}"
        say(f"Imported the map '{record.name}': {sizes} ({record.format}).")
        if imported.changes:
            say(*map_changes_text(imported.changes))
        if current := sum(not tree.stale for tree in imported.trees):
            say(f"It is unchanged, so {plural(current, 'tree is', 'trees are')} kept, and not stale.")
    warn(imported.warnings)


def list_maps(
    builtin: Annotated[bool, switch("--builtin", "List the maps that 'import --builtin' offers.")] = False,
    as_json: AsJson = False,
) -> None:
    """List the stored maps."""
    from losstomo_graph.importers.maps.builtin import builtin_maps
    from losstomo_graph.report.listings import builtin_json, builtins_view, map_json, maps_view

    if builtin:
        if as_json:
            show_json([builtin_json(each) for each in builtin_maps()])
        else:
            show(builtins_view(builtin_maps()))
        return
    with workspace() as work:
        records = work.maps()
    if as_json:
        show_json([map_json(record) for record in records])
    else:
        show(maps_view(records))


def list_routers(
    map_name: MapName,
    text: Annotated[str, Argument(metavar="TEXT", help="Part of a key, name, place or address.")] = "",
    limit: Annotated[int, Option(min=0, metavar="N", help="How many to list; 0 for all.")] = 20,
    as_json: AsJson = False,
) -> None:
    """Search a map's routers, the best connected first."""
    from losstomo_graph.report.listings import routers_view

    with workspace() as work:
        found = work.routers(map_name, text, limit=limit + 1 if limit else 2**31)
    listed = found[: limit or None]
    if as_json:
        show_json(listed)
    else:
        show(routers_view(listed))
    if len(found) > len(listed):
        warn([f"More than {limit:,} routers match. Narrow the text, or give --limit 0."])


def drop(
    context: Context,
    map_name: Annotated[str | None, Option("--map", metavar="M", help="A map, with its trees.")] = None,
    tree: Annotated[str | None, Option(metavar="NAME", help="A tree, with its history.")] = None,
    traced: Annotated[
        bool, switch("--traced", "Only the routers and links that traces added to the map.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Delete a map or a tree."""
    if map_name is None and tree is None:
        raise InputError("Nothing was named.", "Give --map M or --tree NAME.")
    if tree is not None:
        refuse_idle(context, "with --tree", "traced")
    if traced and map_name is not None:
        _drop_traced(map_name, as_json)
        return
    warnings = []
    with workspace() as work:
        names = [record.name for record in work.trees(map_name)]
        if tree is not None:
            if map_name is not None and tree not in names:
                raise InputError(
                    f"The map '{map_name}' has no tree '{tree}'.", "'losstomo trees' lists them."
                )
            work.drop_tree(tree)
            map_name, names = None, [tree]
        elif map_name is not None:
            warnings = work.drop_map(map_name)
    if as_json:
        show_json({"map": map_name, "trees": names, "warnings": warnings})
    elif map_name is None:
        say(f"Dropped the tree '{tree}' and its history.")
    else:
        say(f"Dropped the map '{map_name}', with {plural(len(names), 'tree')}.")
    warn(warnings)


def _drop_traced(map_name: str, as_json: bool) -> None:
    from losstomo_graph.store import catalogue, maps

    with database() as (db, _):
        db.read(lambda tx: catalogue.get_map(tx, map_name))
        routers, links = db.publish(lambda tx: maps.drop_traced(tx, map_name))
    if as_json:
        show_json({"map": map_name, "trees": [], "routers": routers, "links": links, "warnings": []})
    else:
        added = f"{plural(routers, 'router')} and {plural(links, 'link')}"
        say(f"Dropped {added} that traces had added to the map '{map_name}'.")
