"""Running the commands on a page of the manual."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[1]


def run_page(losstomo, page, replacing=("", "")):
    """Save the page's files, run its commands as typed, and see that they print what it shows."""
    text = (ROOT / page).read_text().replace(*replacing)
    for name, content in re.findall(r"as\s`(\S+)`:\n\n```text\n(.*?)```", text, re.DOTALL):
        Path(name).write_text(content)
    sessions = "".join(re.findall(r"```console\n(.*?)```", text, re.DOTALL))
    commands = [part.partition("\n") for part in sessions.split("$ losstomo ")[1:]]
    assert len(commands) >= 4
    for arguments, _, shown in commands:
        printed = losstomo(*shlex.split(arguments)).text
        for part in shown.split("...\n"):
            assert " ".join(part.split()) in printed, printed
