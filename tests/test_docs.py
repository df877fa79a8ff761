import re

import pytest
from typed_commands import ROOT, run_page

import losstomo_graph


def test_the_python_examples_run(cypher, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL)
    assert len(examples) >= 4
    exec("\n".join(examples), {})


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial-loss.md", "docs/tutorial-map.md"])
def test_the_commands_run_as_typed_and_print_what_the_page_shows(losstomo, cypher, page):
    run_page(losstomo, page)


def test_every_public_name_exists():
    assert all(getattr(losstomo_graph, name).__name__ == name for name in losstomo_graph.__all__)


def test_every_link_between_pages_leads_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)
