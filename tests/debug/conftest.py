from tests.clocks import stopped_clock, ticks, time_is_up  # noqa: F401
