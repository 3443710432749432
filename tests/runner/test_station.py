import json
import logging
import runpy
import subprocess
import sys

import pytest
import simpy
import structlog
from hypothesis import given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.scenario import bundled
from tests.helpers import ALL_POLICIES, COMMAND, cli, through_a_station, timed_runs


@settings(max_examples=80)
@given(timed_runs(), st.sampled_from(ALL_POLICIES))
def test_a_station_is_the_same_engine_as_a_run(run, policy):
    items, options = run
    options |= {"policy": policy, "force": True}
    result, served = through_a_station(items, **options, log="s.jsonl")
    assert result.figures() == grbm_sim.run(items, **options, log="r.jsonl").figures()
    assert list(grbm_sim.read_events("s.jsonl")) == list(grbm_sim.read_events("r.jsonl"))
    names = ("color", "server", "arrival_time", "service_time", "finish_time")
    assert [(s.color, s.server, s.arrived, s.started, s.finished) for s in served] == [
        tuple(map(row.get, names)) for row in grbm_sim.schedule("r.jsonl")
    ]


def test_customers_who_wait_for_their_service_in_two_stations_with_their_own_logs():
    env = simpy.Environment(initial_time=100)
    first = grbm_sim.Station(env, policy="guarded", max_wait=2, move_time=1, log="1.jsonl")
    second = grbm_sim.Station(env, servers=2, policy="most-common", idle_after=0, log="2.jsonl")

    def customer(color):
        for _ in range(5):
            for station in (first, second):
                came = env.now
                served = yield station.put(color, service_time=0.5)
                assert (served.color, served.arrived, served.finished) == (color, came, env.now)

    def day():
        yield env.all_of([env.process(customer(color)) for color in "abca"])
        yield env.timeout(7)
        first.close()
        second.close()

    env.process(day())
    env.run()
    for station, log in ((first, "1.jsonl"), (second, "2.jsonl")):
        replayed = grbm_sim.replay(log, rerun=True)
        assert replayed.ok
        assert replayed.figures() == station.result().figures()
        assert replayed.items == 20


def test_a_station_says_what_it_still_waits_for():
    env = simpy.Environment()
    with grbm_sim.Station(env, policy="oldest-first", log="s.jsonl") as station:
        station.put("a")
        env.run()
        assert not station.result().complete
        assert "close()" in station.result().warnings[0]
    assert "unfinished" in grbm_sim.replay("s.jsonl").problem


def test_bad_use_is_refused_with_nothing_lost():
    env = simpy.Environment()
    with pytest.raises(grbm_sim.InputError, match="takes no rate"):
        grbm_sim.Station(env, rate=3)
    station = grbm_sim.Station(env)
    for bad in (("", 1), ("a", -1), ("a", "long"), (None, 1)):
        with pytest.raises(grbm_sim.InputError, match="item 1"):
            station.put(*bad)
    station.put("a")
    station.close()
    with pytest.raises(grbm_sim.InputError, match="closed"):
        station.put("b")
    env.run()
    assert (station.result().items, station.result().complete) == (1, True)


def test_a_failing_policy_comes_out_of_the_users_run():
    env = simpy.Environment()
    grbm_sim.Station(env, buffer=0, policy=lambda view: 1 / 0).put("a")
    with pytest.raises(grbm_sim.PolicyError, match=r"step 1.*ZeroDivisionError"):
        env.run()


def test_the_bundled_paint_line_trades_color_changes_for_time():
    simulate = runpy.run_path(bundled.FOLDER / "paint_line.py")["simulate"]
    hurried = simulate(0, cars=200)
    patient = simulate(60, cars=200)
    assert patient[0] < hurried[0] / 2
    assert patient[2] > hurried[2]


def test_a_users_logger_gets_each_event_through_its_processors():
    capture = structlog.testing.LogCapture()
    logger = structlog.wrap_logger(None, processors=[capture]).bind(line="north")
    grbm_sim.run("tour", logger=logger, log="t.jsonl")
    extra = {"line": "north", "log_level": "info"}
    assert capture.entries == [e.as_dict() | extra for e in grbm_sim.read_events("t.jsonl")]


def test_follow_prints_each_event_and_no_control_character():
    result = cli("run", '("\x1b[31m" b)*2', "-b", "1", "--follow", "--json", "--log", "t.jsonl")
    kinds = [event.event for event in grbm_sim.read_events("t.jsonl")]
    assert [line.split()[0] for line in result.stderr.splitlines()] == kinds
    assert "\x1b" not in result.stderr
    assert json.loads(result.stdout)["items"] == 4


def test_follow_stops_when_its_reader_does():
    command = [*COMMAND, "run", "zipf:items=10000000", "--follow", "--log", "t.jsonl"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"arrival")
        process.stdout.close()
        assert process.stderr.read() == b""
    assert not grbm_sim.replay("t.jsonl").complete


def test_a_closed_station_leaves_no_timer_on_the_users_clock():
    env = simpy.Environment()
    station = grbm_sim.Station(env, policy="oldest-first", max_wait=3600, idle_after=500)
    station.put("a", service_time=2)
    env.timeout(1).callbacks.append(lambda _: station.close())
    env.run()
    assert env.now == station.result().duration == 3


def test_the_log_of_a_station_that_is_left_running_has_every_item():
    script = """if True:
        import simpy, grbm_sim
        env = simpy.Environment()
        station = grbm_sim.Station(env, policy="oldest-first", log="s.jsonl")
        for time in range(99):
            env.timeout(time).callbacks.append(lambda _: station.put("abc"[env.now % 3]))
        env.run(until=50)
    """
    subprocess.run([sys.executable, "-c", script], check=True)
    assert grbm_sim.replay("s.jsonl").items == 50


def test_a_standard_logger_gets_each_event_or_a_warning_says_why_not(caplog):
    logger = logging.getLogger("plant")
    assert "INFO" in grbm_sim.run("tour", logger=logger).warnings[0]
    with caplog.at_level(logging.INFO, "plant"):
        assert grbm_sim.run("tour", logger=logger, log="t.jsonl").warnings == []
        events = [event.as_dict() for event in grbm_sim.read_events("t.jsonl")]
        assert [record.grbm_event for record in caplog.records] == events
        caplog.clear()
        grbm_sim.run(["100%"], logger=logging.LoggerAdapter(logger))
    assert caplog.messages[0] == "arrival seq=1 step=1 time=0.0 color='100%'"


@pytest.mark.parametrize("force", [False, True])
def test_two_stations_cannot_write_to_one_log(force):
    env = simpy.Environment()
    first = grbm_sim.Station(env, log="s.jsonl", force=force)
    with pytest.raises(grbm_sim.GrbmError, match=r"another station.*its own log"):
        grbm_sim.Station(env, log="./s.jsonl", force=force)
    first.put("a")
    first.close()
    env.run()
    assert grbm_sim.replay("s.jsonl").complete


def test_a_later_run_takes_over_the_log_of_one_that_was_left_unfinished():
    env = simpy.Environment()
    with grbm_sim.Station(env, log="s.jsonl") as left:
        left.put("a")
        env.run()
        grbm_sim.run("a*3", log="s.jsonl", force=True)
        left.put("b")
        with pytest.raises(grbm_sim.GrbmError, match="taken over"):
            env.run()
    assert grbm_sim.replay("s.jsonl", rerun=True).items == 3
