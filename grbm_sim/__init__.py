"""A discrete-event simulator for Generalized Reordering Buffer Management.

Colored items arrive one by one, a buffer holds b of them, and k servers each sit on a color. Start
with `run`, as in `grbm_sim.run(["a", "b", "a"], servers=1, buffer=2).cost`.

The names in `__all__` are the public interface. Everything below them may change.
"""

import lazy_loader

# __init__.pyi lists the names. Each is imported when it is first used, so that a program which only
# runs a policy does not wait for the solver, the searches and the viewer to load.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
