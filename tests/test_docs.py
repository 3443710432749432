"""Every example in the README and in docs/ runs, page by page, in an empty folder.

A `python` or `toml` block that starts with `# name.ext` is saved under that name. Other Python is
executed. In a `console` block each `$ grbm-sim` line is run, and must exit 0 (or as its `# exits N`
says) and print the lines below it, in order. Those that start with `(grbm) ` are its input.
`sh` blocks need more than an empty folder, or take long.
"""

import re
import shlex
from pathlib import Path

import pytest
import typer.main

import grbm_sim
from grbm_sim.cli.main import MODULES, load
from grbm_sim.model.event_kinds import KINDS
from tests.helpers import ROOT, cli

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|toml|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
SHORT_LIMIT = re.compile(r"time.limit[ =]1\b")  # which a search is meant to reach
PROMPT = re.compile(r"^\(grbm\) (.*\n)", re.MULTILINE)


def run_transcript(text):
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
        program, *arguments = shlex.split(command, comments=True)
        assert program == "grbm-sim"
        typed = "".join(PROMPT.findall(shown))
        result, status = cli(*arguments, input=typed), re.search(r"# exits (\d)", command)
        assert result.exit_code == (int(status[1]) if status else 0), (command, result.stderr)
        printed = iter(line.split() for line in result.stdout.splitlines())
        for line in PROMPT.sub("", shown).splitlines():
            assert line.strip() in ("", "...") or line.split() in printed, (command, result.stdout)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_the_examples_run(page, request, monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 0)  # workers change no result, and start slowly
    if SHORT_LIMIT.search(page.read_text()):
        request.getfixturevalue("ticks")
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


def test_each_command_has_an_example_that_runs(tour_log):
    grbm_sim.run("tour", policy="guarded", expect=(), log="other.jsonl")
    commands = typer.main.get_command(load()).commands
    assert set(commands) == {name for names in MODULES.values() for name in names}
    for name, command in commands.items():
        assert command.epilog in cli(name, "--help").stdout
        program, *arguments = shlex.split(command.epilog)
        assert (program, arguments[0]) == ("grbm-sim", name)
        quick = ["--evaluations", 1, "--workers", 0] * (name == "hunt")
        assert cli(*arguments, *quick).exit_code == (name == "diff"), command.epilog


def test_the_reference_names_all_that_is_public():
    def named(page):
        return set(re.findall(r"`(\w+)`", (ROOT / "docs" / "reference" / page).read_text()))

    assert set(grbm_sim.__all__) - named("python.md") == {"__version__"}
    assert {name for kind in KINDS for name in (kind, *KINDS[kind].fields)} <= named(
        "log-format.md"
    )
