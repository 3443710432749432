"""The orders in which a rule moves its servers, by the names that `evict` takes."""

from grbm_sim.policies.eviction.arc import Arc
from grbm_sim.policies.eviction.classic import Fifo, Lfu, Lru, Marking, Random
from grbm_sim.policies.eviction.lirs import Lirs
from grbm_sim.policies.eviction.order import Eviction
from grbm_sim.policies.eviction.s3fifo import S3Fifo
from grbm_sim.policies.eviction.sieve import Sieve

EVICTIONS: dict[str, type[Eviction]] = {
    kind.__name__.lower(): kind
    for kind in (Lru, Fifo, Random, Marking, Lfu, Sieve, Arc, Lirs, S3Fifo)
}
