"""The page, driven in headless Chromium."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import grbm_sim
from tests.helpers import cli, cli_json

CHROMIUM = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no Chromium on the PATH")
HOSTILE = [
    "</script><script>alert(1)</script>",
    "<img src=x onerror=alert(1)>",
    "\"'${x}&amp;",
    "=1+1",
]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def show(browser):
    """Open a file, and fail the test on any console error, dialog or request for anything else."""
    page = browser.new_page(viewport={"width": 1400, "height": 900})
    faults = []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on(
        "request",
        lambda r: r.is_navigation_request() or r.url.startswith("data:") or faults.append(r.url),
    )

    def open_file(name, fragment="", ready=".panel"):
        page.goto(Path(name).resolve().as_uri() + fragment)
        page.wait_for_selector(ready)
        return page

    yield open_file
    page.close()
    assert faults == []


def assert_shows(page, log, step, panel=0):
    state = grbm_sim.replay(log, at=step).state
    shown = page.locator(".panel").nth(panel)
    expect(shown.locator(".facts")).to_contain_text(f"step {step:,} · cost {state.cost:,}")
    servers = [f"{server}: {color}" for server, color in enumerate(state.servers) if color]
    assert shown.locator(".servers .chip").all_text_contents() == servers
    assert set(shown.locator(".buffer .chip").all_text_contents()) == {
        f"{c} ×{n}" for c, n in state.buffer.items()
    }
    assert set(shown.locator(".marks .chip").all_text_contents()) == set(state.marks)


@pytest.mark.parametrize("policy", ["ers:gamma=7,volume=1", "guarded", "oldest-first:admit=true"])
def test_the_state_at_each_step_is_the_replays(show, policy):
    grbm_sim.view(grbm_sim.run("tour", policy=policy, log="l.jsonl").log, output="p.html")
    page = show("p.html", "#step=17")
    assert_shows(page, "l.jsonl", 17)
    for key, step in (
        ("ArrowRight", 18),
        ("Shift+ArrowRight", 28),
        ("ArrowLeft", 27),
        ("End", 48),
        ("Home", 0),
    ):
        page.keyboard.press(key)
        assert_shows(page, "l.jsonl", step)
        assert page.url.endswith(f"#step={step}")
    page.locator("#scrubber").fill("40")
    assert_shows(page, "l.jsonl", 40)
    page.click("#play")
    assert_shows(page, "l.jsonl", 48)
    expect(page.locator("#play")).to_have_text("Play")


def test_volumes_are_the_debuggers(show, tour_log):
    grbm_sim.view(tour_log, output="p.html")
    page = show("p.html", "#step=30")
    debugger = grbm_sim.Debugger(tour_log)
    debugger.execute("goto 30")
    shown = {
        row.locator(".chip").text_content(): row.locator("span").last.text_content()
        for row in page.locator(".volume").all()
    }
    assert any(float(volume) > 0 for volume in shown.values())
    for color, volume in shown.items():
        assert float(volume) == pytest.approx(
            float(debugger.execute(f"p volumes['{color}']")[0]), abs=1e-3
        )


def test_clicking_an_event_shows_its_causes_at_any_zoom(show, tour_log):
    move = next(event for event in grbm_sim.read_events(tour_log) if event.event == "move")
    grbm_sim.view(tour_log, output="p.html")
    page = show("p.html", f"#step={move.step}")
    page.get_by_role("button", name=f"#{move.seq} move").click()
    expected = [" ".join(line.split()) for line in grbm_sim.why(tour_log, move.seq).lines()]
    assert page.locator(".chain li").all_text_contents() == expected
    page.keyboard.press("Home")
    canvas = page.locator("canvas")
    x = 132 + (canvas.bounding_box()["width"] - 142) * (move.step - 0.5) / 48
    canvas.hover(position={"x": x, "y": 82})  # the first server's lane
    page.mouse.wheel(0, -300)
    canvas.click(position={"x": x, "y": 82})
    assert page.locator(".chain li").all_text_contents() == expected


def test_two_logs_open_at_their_first_difference(show, tour_log):
    best = grbm_sim.optimum("tour", log="best.jsonl").log
    assert cli("view", tour_log, best, "-o", "p.html").exit_code == 0
    page = show("p.html")
    step = grbm_sim.diff(tour_log, best).step
    expect(page.locator("#notices")).to_contain_text(f"first differ in step {step}")
    assert_shows(page, tour_log, step, 0)
    assert_shows(page, best, step, 1)


def test_a_long_log_is_aggregated_and_a_stretch_is_not(show, monkeypatch):
    monkeypatch.setattr("grbm_sim.viewer.page._DETAILED_EVENTS", 5000)
    log = grbm_sim.run(
        "zipf:items=5000,colors=20", servers=2, policy="ers:gamma=3,volume=2", log="l.jsonl"
    ).log
    assert cli_json("view", log, "-o", "all.html")["steps_per_frame"] == 3
    page = show("all.html", "#step=2999")
    expect(page.locator("#notices")).to_contain_text("Aggregated")
    assert_shows(page, log, 3000)
    assert not cli_json("view", log, "-o", "part.html", "--from", 2001, "--to", 2100)["aggregated"]
    for step in (2000, 2050, 2100):
        assert_shows(show("part.html", f"#step={step}"), log, step)
    expect(page.locator("#notices")).not_to_contain_text("Aggregated")


def test_names_stay_text(show):
    log = grbm_sim.run(HOSTILE * 3, servers=2, buffer=2, policy="oldest-first", log="<i>.jsonl").log
    grbm_sim.view(log, output="p.html")
    page = show("p.html", "#step=7")
    assert page.locator("#legend .chip").all_text_contents() == HOSTILE
    assert_shows(page, log, 7)


def test_a_log_that_is_cut_short_says_so(show, tour_log):
    tour_log.write_bytes(tour_log.read_bytes()[:6000])
    assert "incomplete" in cli("view", tour_log, "-o", "p.html").stderr
    expect(show("p.html").locator("#notices")).to_contain_text("unusable from line")


def ink(page, y):
    """Return the share of a line of pixels that something is drawn on."""
    return page.evaluate(
        """(line) => {
            const canvas = document.getElementById("timeline"), width = canvas.width - 142;
            const { data } = canvas.getContext("2d").getImageData(132, line, width, 1);
            return data.filter((value, at) => at % 4 === 0 && value !== 0xf3).length / width;
        }""",
        y,
    )


def test_the_time_axis_shows_a_servers_work_to_scale(show):
    items = [grbm_sim.Arrival("a", 0), grbm_sim.Arrival("b", 70)]
    timing = {"move_time": 10, "service_time": 20}
    grbm_sim.run(items, buffer=0, policy="oldest-first", **timing, log="l.jsonl")
    grbm_sim.view("l.jsonl", output="p.html")
    page = show("p.html")
    expect(page.locator("#by-time")).to_be_checked()
    assert ink(page, 93) == pytest.approx(0.6, abs=0.03)  # the lane of server 0
    box = page.locator("#timeline").bounding_box()
    page.mouse.click(box["x"] + 132 + 0.7 * (box["width"] - 142), box["y"] + 100)
    expect(page.locator(".chain")).to_contain_text("to b and served 1 item, from time 70 to 100")
    page.locator("#by-time").uncheck()
    assert ink(page, 75) > 0.95  # by step, it is always on some color
    assert_shows(page, "l.jsonl", 2)


def test_a_long_parallel_log_and_a_block_device_draw(show, monkeypatch):
    grbm_sim.run("tour", servers=0, expect=(), log="zero.jsonl")
    grbm_sim.view("zero.jsonl", output="zero.html")
    assert_shows(show("zero.html", "#step=9"), "zero.jsonl", 9)
    monkeypatch.setattr("grbm_sim.viewer.page._DETAILED_EVENTS", 10)
    result = grbm_sim.run(
        "a*50", rate=0.1, service_time=3, buffer=0, policy="most-common", log="l.jsonl"
    )
    assert grbm_sim.view("l.jsonl", output="p.html").aggregated
    assert ink(show("p.html"), 65) == pytest.approx(result.utilization, abs=0.06)


def test_the_page_says_what_each_lane_and_term_means(show):
    log = grbm_sim.run("tour", rate=1, due_after=3, block_time=1, log="l.jsonl").log
    grbm_sim.view(log, output="p.html")
    page = show("p.html", "#step=17")

    def key():
        terms, meanings = (page.locator(f"#key {tag}").all_text_contents() for tag in ("dt", "dd"))
        assert all(len(meaning) > 20 for meaning in meanings)
        return dict(zip(terms, meanings, strict=True))

    assert key().keys() >= {"time", "server's work", "served: due", "α", "phase", "volume"}
    page.uncheck("#by-time")
    assert key().keys() >= {"step", "arrivals", "blocks: due", "buffer", "cost", "activity"}
    page.hover("#timeline", position={"x": 300, "y": 45})
    assert page.get_attribute("#timeline", "title") == key()["arrivals"]
    assert page.get_attribute(".panel h3 .term >> text=Volumes", "title") == key()["volume"]


def test_a_review_marks_each_mistake_with_the_better_choice(show, tour_log):
    mistakes = grbm_sim.review(tour_log).mistakes
    written = cli_json("view", tour_log, "--review", "-o", "p.html")
    assert len(written["reviews"][0]["mistakes"]) == len(mistakes)
    page = show("p.html")
    expect(page.locator("#notices")).to_contain_text("Cost 18, optimum 8")
    for mistake in mistakes:
        if mistake is not mistakes[0]:
            page.click("#next-mistake")
        assert_shows(page, tour_log, mistake.step)
        expect(page.locator(".mistake")).to_contain_text(f"#{mistake.seq}, regret {mistake.regret}")
        expect(page.locator(".better")).to_have_text(f"Better: {mistake.better}")
    expect(page.locator("#next-mistake")).to_be_disabled()
    canvas = page.locator("canvas")
    x = 132 + (canvas.bounding_box()["width"] - 142) * (mistakes[3].step - 0.5) / 48
    canvas.click(position={"x": x, "y": 80})  # the lane of the mistakes
    expect(page.locator(".chain")).to_contain_text(f"#{mistakes[3].seq} {mistakes[3].did}")
    assert ink(page, 80) > 0.02
    terms = set(page.locator("#key dt").all_text_contents())
    assert terms >= {"mistakes", "regret", "dual tick", "deactivation"}


def test_an_aggregated_page_has_the_mistakes_of_its_steps(show, tour_log, monkeypatch):
    monkeypatch.setattr("grbm_sim.viewer.page._DETAILED_EVENTS", 10)
    (found,) = grbm_sim.view(tour_log, output="p.html", review=True, first_step=14).reviews
    first = next(mistake for mistake in found.mistakes if mistake.step >= 14)
    expect(show("p.html").locator(".mistake")).to_contain_text(f"#{first.seq},")


def test_an_unfinished_review_says_so(show, tour_log):
    result = cli("view", tour_log, "--review", "--time-limit", 0, "-o", "p.html")
    assert "complete only up to step" in result.stderr
    expect(show("p.html").locator("#notices")).to_contain_text("complete only up to step")


def test_the_page_does_not_scroll_sideways_on_a_phone(show):
    colors = [*HOSTILE, "a_very_long_name" * 9] * 3
    log = grbm_sim.run(colors, servers=2, buffer=2, rate=1, log=f"{'long' * 20}.jsonl").log
    grbm_sim.view(log, output="p.html", review=True)
    page = show("p.html", "#step=5")
    page.set_viewport_size({"width": 320, "height": 640})
    assert page.evaluate("document.documentElement.scrollWidth") <= 320
