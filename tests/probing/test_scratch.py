import subprocess
import sys
import tempfile

from losstomo_graph.probing.scratch import scratch_folder

KILLED = """
import os
from losstomo_graph.probing.scratch import scratch_folder
with scratch_folder():
    os.kill(os.getpid(), 9)
"""


def test_the_folder_of_a_killed_watch_goes_and_that_of_a_running_one_stays(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", None)
    with scratch_folder() as running:
        subprocess.run([sys.executable, "-c", KILLED], check=False)
        assert len(list(tmp_path.iterdir())) == 2
        with scratch_folder() as new:
            assert set(tmp_path.iterdir()) == {running, new}
    assert not list(tmp_path.iterdir())
