"""ISP-like maps of any size, as Rocketfuel files.

The shares follow AT&T's map: three routers in four are leaves, with 1.2 links for each router.
"""

from pathlib import Path

import numpy as np


def write_map(path: Path, routers: int, seed: int = 0, moved: float = 0) -> None:
    """A meshed backbone, access routers under it, and customers under them. Router 0 is in the core.

    `moved` is the share of the routers that hang elsewhere than in the plain map of this seed.
    """
    rng = np.random.default_rng(seed)
    backbone, access = routers // 40, routers // 4
    near: list[set[int]] = [set() for _ in range(routers)]

    def attach(first: int, stop: int, targets: np.ndarray) -> None:
        for router, other in zip(range(first, stop), targets.astype(int).tolist(), strict=True):
            near[router].add(other)
            near[other].add(router)

    for _ in range(3):
        attach(1, backbone, np.arange(1, backbone) * rng.random(backbone - 1))
    attach(backbone, access, backbone * rng.random(access - backbone))
    attach(backbone, access * 3 // 4, backbone * rng.random(access * 3 // 4 - backbone))
    homes = rng.random(routers - access) ** 2
    homes[: int(moved * routers)] = rng.random(int(moved * routers))
    attach(access, routers, backbone + (access - backbone) * homes)
    with path.open("w") as file:
        for router, others in enumerate(near):
            links = " ".join(f"<{other}>" for other in sorted(others))
            mark = "bb" if router < backbone else ""
            name = f"r{router}.city{router % 500}.example.net"
            file.write(f"{router} @City+{router % 500},+XX + {mark}\t({len(others)}) -> {links} ={name} r0\n")
