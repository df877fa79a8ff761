"""The Neo4j that the benchmarks of the store work on."""

import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

from losstomo_graph.server.process import PrivateServer

HOME_HELP = "use this folder's server, and leave it running; the benchmark replaces and drops maps there"


@contextmanager
def private_server(home=None):
    """Yields a scratch folder and the running server, which by default is new and is stopped at the end."""
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.pop("NEO4J_URI", None)
        os.environ["LOSSTOMO_HOME"] = home or str(Path(scratch, "home"))
        server = PrivateServer()
        try:
            yield Path(scratch), server.start()
        finally:
            if not home:
                server.stop()
