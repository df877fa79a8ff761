"""`explain` for one router or link, on the terminal and as JSON."""

from collections.abc import Sequence

from rich.console import Group, RenderableType
from rich.text import Text

from losstomo_graph.errors import InputError
from losstomo_graph.model.findings import Branch, Json
from losstomo_graph.model.names import Names
from losstomo_graph.model.result import Result
from losstomo_graph.report.explainer import Explainer, Explanation
from losstomo_graph.report.hotspot_words import introduced, title
from losstomo_graph.report.lookup import Lookup
from losstomo_graph.report.terminal_parts import section

Target = str | Sequence[str]


def explanation_json(result: Result, target: Target) -> Json:
    routers, branch, summary, explained = _about(Explainer(result), target)
    links = [each.link.to_json() | {k: v for k, v in vars(each).items() if k != "link"} for each in explained]
    return {"routers": routers, "summary": summary, "branch": branch and branch.to_json(), "links": links}


def explanation_view(result: Result, target: Target) -> Group:
    names = Names(result.labels)
    routers, _, summary, explained = _about(Explainer(result), target)
    parts: list[RenderableType] = [
        Text(" > ".join(introduced(key, names) for key in routers), "bold"),
        *map(Text, summary),
    ]
    for each in explained:
        seen_from = f", seen from {names.short(each.link.server)}" if each.link.server else ""
        kind = "Link" if len(each.link.hops) > 1 else "Loss"
        lines = (Text.assemble((f"{label}: ", "bold"), text) for label, text in each.parts.items())
        heading, routers_text = title(each.link, names), names.group(each.link.stretches)
        keys = "" if routers_text == heading else f"Routers: {routers_text}"
        parts.append(section(f"{kind} {heading}{seen_from}", each.finding, keys, *lines))
    return Group(*parts)


def _about(
    explainer: Explainer, target: Target
) -> tuple[list[str], Branch | None, list[str], list[Explanation]]:
    """The target's routers, its branch if it is one, sentences about it, and its links' explanations."""
    lookup = Lookup(explainer.result)
    routers = lookup.routers_of(target)
    links = lookup.links_at(routers)
    branch = explainer.branches.get(routers[0]) if len(routers) == 1 else None
    summary = explainer.branch_sentences(branch) if branch else []
    if not links:
        if not any(set(routers) <= set(path.hops) and not path.links for path in explainer.result.paths):
            raise InputError(
                f"No measured path runs {explainer.names.link(tuple(routers))}.",
                "Give its ends in the direction of travel, or one router to see the links around it.",
            )
        summary.append(
            "No path through it has an observation, so its loss is unknown. Probe a receiver behind it."
        )
    return routers, branch, summary, explainer.explain_all(links)
