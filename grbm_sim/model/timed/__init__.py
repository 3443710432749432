"""The parts of the model that need a clock: its options, and the parallel servers' queues."""
