"""Every example in the README and in docs/ runs, page by page, in an empty folder.

A `python` or `toml` block that starts with `# name.ext` is saved under that name. Other Python is
executed. In a `console` block each `$ grbm-sim` line is run, and must exit 0 (or as its `# exits N`
says) and print the lines below it, in order. `sh` blocks need more than an empty folder.
"""

import re
import shlex
from pathlib import Path

import pytest

from tests.helpers import ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|toml|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_transcript(text):
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
        program, *arguments = shlex.split(command, comments=True)
        assert program == "grbm-sim"
        result, status = cli(*arguments), re.search(r"# exits (\d)", command)
        assert result.exit_code == (int(status[1]) if status else 0), (command, result.stderr)
        printed = iter(line.split() for line in result.stdout.splitlines())
        for line in shown.splitlines():
            assert line.strip() in ("", "...") or line.split() in printed, (command, result.stdout)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_the_examples_run(page):
    names = {}
    for language, text in BLOCK.findall(page.read_text()):
        if file := re.match(r"# (\S+\.(?:py|toml))\n", text):
            Path(file[1]).write_text(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        else:
            assert language == "console", "give a TOML example a file name, and run it"
            run_transcript(text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
