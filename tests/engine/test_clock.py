"""What `clock.withdraw` assumes of SimPy's private event queue."""

import simpy

from grbm_sim.engine.clock import Timer, withdraw


def test_simpy_keeps_a_heap_of_time_priority_id_and_event():
    env = simpy.Environment()
    late, early = env.timeout(9), Timer(env, 4)
    assert env._queue == [(4, 2, 1, early), (9, 1, 0, late)]


def test_withdrawn_timers_never_fire_and_the_other_events_keep_their_order():
    env, fired = simpy.Environment(), []
    timers = [Timer(env, time) for time in (50, 1, 70)]
    for event in [*timers, *(env.timeout(time) for time in (7, 3, 9, 2, 8, 5))]:
        event.callbacks.append(lambda _: fired.append(env.now))
    withdraw(env, timers)
    env.run()
    assert fired == [2, 3, 5, 7, 8, 9]
