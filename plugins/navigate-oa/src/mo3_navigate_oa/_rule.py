"""Takes nodes that have a goal there by a shortest way."""

import attrs
import numpy as np

from mo3_navigate_oa._following import Ways, follow
from mo3_navigate_oa._planning import Planner
from mo3_navigate_oa._roadmap import Roadmap, make_roadmap
from mo3_navigate_oa._search import new_search
from mo3_navigate_oa._starts import check_destinations, free_starts
from mo3core import ObstacleRule, Setup, parameter, warn
from mo3core.kernels import Flags

_POINTS = 24  # of a way that a node holds. It plans the rest when it gets there.
_BESIDE_A_BODY = 0.03  # m
# Of the clearance: what a point's line to its next corner must keep, and how far it may stray from
# that line unchecked. A body has no such slack, since the guard keeps all of its radius.
_STILL_CLEAR, _ASTRAY = 0.4, 0.3
_BODY_ASTRAY = 0.01  # m


@attrs.frozen
class Navigate(ObstacleRule):
    """Takes each node that has a goal there by a shortest way round the obstacles.

    Waypoint models, routes, bindings and formations give goals. Put it after the correlated rule,
    and before collision avoidance and the guard.
    """

    name = "navigate-oa"
    dt_independent = True
    yields_name = True
    reads_goals = True
    runs_in_threads = True
    thread_scratch = ("planner.search",)

    clearance: float = parameter(
        0.2,
        "The distance that ways keep from obstacles. A gap of less than twice this is closed. "
        "A body keeps 3 cm more than its radius, if that is more.",
        unit="m",
        at_least=1e-3,
    )

    kernel = staticmethod(follow)

    def prepare(self, setup: Setup) -> Ways:
        radius = float(setup.radius[setup.nodes[~setup.static[setup.nodes]]].max(initial=0))
        clearance = max(self.clearance, radius + _BESIDE_A_BODY * (radius > 0))
        if {"individual", "correlated"} & set(setup.later_stages):
            warn("navigate-oa does not see the goals of later rules. Put it after them.")
        can_climb = (setup.limits.max_pitch_rate > 0) & (setup.area.dimensions == 3)
        roadmap, count = self._roadmap(setup, can_climb, clearance), setup.count
        planner = Planner(
            space=setup.area.space(),
            clearance=clearance,
            obstacles=setup.obstacle_index(clearance),
            roadmap=roadmap,
            search=new_search(roadmap),
        )
        if setup.obstacles:
            free_starts(setup, planner, can_climb)
            for given in setup.destinations:
                check_destinations(setup, planner, can_climb, given)
        return Ways(
            planner=planner,
            still_clear=max(_STILL_CLEAR, radius / clearance),
            astray=_BODY_ASTRAY if radius else _ASTRAY * clearance,
            near_enough=_BESIDE_A_BODY * (radius > 0),
            bounded=setup.bounded,
            can_climb=can_climb,
            points=np.zeros((count, _POINTS, 4)),
            is_routed=np.zeros(count, bool),
            count=np.zeros(count, np.int64),
            next=np.zeros(count, np.int64),
            mate=np.zeros(count, np.int64),
            rest=np.zeros(count),
            review_at=np.zeros(count),
            goal=np.zeros((count, 3)),
            checked_from=np.zeros((count, 3)),
            last_place=np.zeros((count, 3)),
        )

    def _roadmap(self, setup: Setup, can_climb: Flags, clearance: float) -> Roadmap:
        from mo3_navigate_oa._layers import heights_of_layers

        is_given = ~setup.drawn["position"]
        for each in setup.node_sets:
            is_given[each.ids] |= bool(each.altitude and each.altitude[0] == each.altitude[1])
        level = setup.nodes[(~can_climb & ~setup.static & is_given)[setup.nodes]]
        levels, counts = np.unique(setup.position[level, 2], return_counts=True)
        usual = levels[np.argsort(-counts, kind="stable")].tolist()
        heights = heights_of_layers(setup.area, setup.obstacles, clearance, usual)
        return setup.shared(
            (Roadmap, clearance, heights.tobytes()),
            lambda: make_roadmap(setup.area, setup.obstacles, clearance, heights),
        )
