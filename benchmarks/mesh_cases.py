"""Crossing paths on real router maps with known loss, from the scenario generator."""

from dataclasses import replace

from loss_cases import MAPS, make_case, map_file, scenarios

__all__ = ["MAPS", "map_file", "scenarios"]


def make_cases(network, seeds, **changes):
    return [make_case(replace(scenarios.SCENARIOS["mesh"], **changes), seed, network) for seed in seeds]


def hops_of(case):
    return [tuple(map(str, path)) for path in case.paths]
