import os
import subprocess
import sys
import xml.etree.ElementTree as ElementTree
from pathlib import Path

import matplotlib
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import grbm_sim
from tests.helpers import cli, spawn

SOURCE = "zipf:items=100,colors=6"
NAMES = [r"$\nosuch$", "<b>x</b> & $5 or $6", "_hidden"]
POLICIES = dict(zip(NAMES, ("oldest-first", "most-common", "random-choice"), strict=True))


@pytest.fixture(scope="module")
def compared():
    return grbm_sim.compare(SOURCE, POLICIES, inputs=4, servers=2, buffer=3, time_limit=0)


@pytest.fixture(scope="module")
def swept():
    return grbm_sim.sweep(SOURCE, {"buffer": [1, 4, 16]}, policy=POLICIES, seeds=3, workers=0)


def words(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


@pytest.mark.parametrize(
    ("name", "start"),
    [("f.pdf", b"%PDF"), ("f.PNG", b"\x89PNG"), ("f.svg", b"<?xml"), ("f.html", b"<!doctype")],
)
def test_the_suffix_gives_the_format(name, start):
    assert cli("compare", "tour", "--policy", "ers", "--plot", name).exit_code == 0
    assert Path(name).read_bytes().startswith(start)


def test_an_unknown_suffix_is_refused_before_the_work():
    result = cli("compare", "tour", "--plot", "f.jpg")
    assert (result.exit_code, result.stdout, os.listdir()) == (2, "", [])
    assert ".pdf, .svg, .png or .html" in result.stderr


def test_the_points_and_bars_are_those_of_the_rows(compared):
    figure = grbm_sim.plot(compared)
    assert isinstance(figure, Figure) and os.listdir() == []
    others = [row for row in compared.rows if row["policy"] != NAMES[0]]
    for axes, rows, name in zip(
        figure.axes, (compared.rows, others), ("cost", "difference"), strict=True
    ):
        points, _, (bars,) = axes.containers[0]
        assert list(points.get_xdata()) == [row[name] for row in rows]
        for (low, high), row in zip(bars.get_segments(), rows, strict=True):
            assert (low[0], high[0]) == pytest.approx((row[f"{name}_low"], row[f"{name}_high"]))
        assert [label.get_text() for label in axes.get_yticklabels()] == [r["policy"] for r in rows]


def test_a_figure_states_its_setting_its_bars_and_its_scale(compared, swept):
    assert "k=2, b=3, block cost 1, means over 4 inputs. Bars: 95%" in words(
        grbm_sim.plot(compared)
    )
    text = words(grbm_sim.plot(swept))
    assert "k=1, block cost 1. Bars: 95% interval of the mean over 3 seeds" in text
    assert "buffer size, b (log scale)" in text


def test_lines_differ_without_color_and_fit_a_column(swept):
    figure = grbm_sim.plot(swept)
    lines = [container[0] for container in figure.axes[0].containers]
    assert len({line.get_marker() for line in lines}) == 3
    assert len({line.get_linestyle() for line in lines}) == 3
    assert figure.get_figwidth() <= 3.5


def test_a_users_label_stays_text(compared, swept):
    for result in (compared, swept):
        figure = grbm_sim.plot(result, "f.svg", force=True)
        texts = [element.text for element in ElementTree.parse("f.svg").iter()]
        assert set(NAMES) <= set(texts)
        figure.savefig("restyled.pdf")
        assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_page_has_the_figure_and_its_points_and_loads_nothing(swept):
    grbm_sim.plot(swept, "f.html")
    page = Path("f.html").read_text()
    assert "<svg" in page and page.count("<tr>") == 1 + 9
    assert "<td>&lt;b&gt;x&lt;/b&gt; &amp; $5 or $6</td>" in page
    assert "<b>" not in page and "<script" not in page and "src=" not in page


def test_no_display_is_needed_and_pyplot_is_left_alone():
    script = (
        "import sys, grbm_sim\n"
        "result = grbm_sim.sweep('tour', workers=0); grbm_sim.plot\n"
        "assert 'matplotlib' not in sys.modules\n"
        "grbm_sim.plot(result, 'f.pdf')\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run(
        [sys.executable, "-c", script], env=os.environ | {"MPLBACKEND": "tkagg"}, check=True
    )
    assert b"/Type3" not in Path("f.pdf").read_bytes()


def test_a_result_without_a_chart_is_refused():
    with pytest.raises(grbm_sim.InputError, match="not a Result"):
        grbm_sim.plot(grbm_sim.run("tour"))


def test_savefig_has_the_fonts_of_a_written_figure(compared):
    grbm_sim.plot(compared).savefig("paper.pdf")
    assert b"/Type3" not in Path("paper.pdf").read_bytes()


def test_a_backend_that_is_missing_does_no_harm():
    notebook = os.environ | {"MPLBACKEND": "nosuch_inline"}
    arguments = ("compare", "tour", "--policy", "ers", "--time-limit", 0, "--plot", "f.png")
    assert spawn(*arguments, env=notebook).stderr == ""
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")


def test_the_users_sizes_change_no_figure_but_their_fonts_do(compared):
    usual = grbm_sim.plot(compared)._repr_png_()
    sizes = ("axes.labelsize", "xtick.labelsize", "ytick.labelsize", "legend.fontsize")
    with matplotlib.rc_context(dict.fromkeys(sizes, 12)):
        assert grbm_sim.plot(compared)._repr_png_() == usual
        assert matplotlib.rcParams["axes.labelsize"] == 12
    with matplotlib.rc_context({"font.family": "DejaVu Serif"}):
        assert grbm_sim.plot(compared)._repr_png_() != usual


def test_letters_that_the_font_lacks_get_one_line():
    arguments = ("compare", "tour", "--policy", "私の規則=ers", "--time-limit", 0, "--plot")
    (line,) = cli(*arguments, "f.pdf").stderr.splitlines()
    assert "私 の 規 則" in line and "font.family" in line
    assert cli(*arguments, "f.svg").stderr == ""


def test_the_title_has_a_files_name_without_its_folders():
    trace = Path("a/long/path/cars.txt").resolve()
    trace.parent.mkdir(parents=True)
    trace.write_text("a\nb\n")
    for result in (grbm_sim.compare(trace, ["ers"]), grbm_sim.sweep(trace, workers=0)):
        assert (result.source, grbm_sim.plot(result).get_suptitle()) == (str(trace), "cars.txt")


def texts_of(file):
    return " ".join(element.text or "" for element in ElementTree.parse(file).iter())


@pytest.mark.parametrize(
    "command",
    [
        ("compare", "tour", "--time-limit", 0),
        ("sweep", "tour", "--workers", 0, "--no-expect"),
        ("hunt", "--growth", "--from", "x*b y*b", "--evaluations", 0, "--workers", 0),
    ],
    ids=lambda command: command[0],
)
def test_the_title_and_the_caption_can_be_set_or_left_out(command):
    command += ("--policy", "oldest-first")
    cli(*command, "--plot", "own.svg", "--title", "My title", "--caption", "My caption")
    cli(*command, "--plot", "bare.svg", "--title", "", "--caption", "")
    assert "My title" in texts_of("own.svg") and "My caption" in texts_of("own.svg")
    assert "block cost" not in texts_of("own.svg") + texts_of("bare.svg")
    assert "--title says what a figure shows" in cli(*command, "--title", "x").stderr


def test_without_its_band_a_figure_does_not_depend_on_the_time_limit():
    def figure(seconds, *flags):
        arguments = (SOURCE, "-b", 3, "--policy", "ers", "--time-limit", seconds, *flags)
        cli("compare", *arguments, "--plot", "f.pdf", "--force")
        return Path("f.pdf").read_bytes()

    assert figure(0) != figure(1000)
    assert figure(0, "--no-band") == figure(1000, "--no-band")
