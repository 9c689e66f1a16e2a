"""Obstacle avoidance by heading (appendix C of the Mo3 paper)."""

import math

import attrs
import numpy as np

from mo3_geometric_oa._escapes import longest_run, way_out
from mo3_geometric_oa._ranges import free_turn
from mo3_geometric_oa._space import avoid_in_space
from mo3_geometric_oa._view import View, is_left_to_others
from mo3core import ArrayStep, ObstacleRule, Setup, Step, parameter
from mo3core.geometry import nearest_edge, parts_near, ray_span, silhouette
from mo3core.kernels import cos_sin, helper, wrap_angle


@attrs.frozen
class Geometric(ObstacleRule):
    """Turns a node that is heading for a near obstacle to the closest free direction.

    It asks for a heading and no more. A node that cannot turn in time goes through.
    In 3D it may also climb or dive, and so pass over a building.
    """

    name = "geometric-oa"
    dt_independent = True
    runs_in_threads = True
    thread_scratch = ("nodes", "parts", "begins", "widths")

    trigger_distance: float = parameter(
        10.0, "Obstacles nearer than this are looked at.", unit="m", symbol="d_trigger", above=0
    )
    margin: float = parameter(
        math.pi / 10,
        "How far to turn beyond an obstacle's edge.",
        unit="rad",
        symbol="θ_OA",
        at_least=0,
        at_most=math.pi,
    )

    def prepare(self, setup: Setup) -> View:
        obstacles = setup.obstacle_index(self.trigger_distance)
        return View(
            obstacles=obstacles,
            flat=True if setup.area.dimensions == 2 else None,
            solid=True if setup.area.dimensions == 3 else None,
            trigger_distance=self.trigger_distance,
            margin=self.margin,
            is_followed="obstacle" in setup.later_stages,
            keeps_line=setup.node_array("avoidance.keeps_line", bool, False),
            wished_heading=setup.node_array("avoidance.wished_heading", float, np.nan),
            is_indoors=setup.node_array("obstacles.is_indoors", bool, False),
            nodes=np.zeros(setup.count, np.int64),
            parts=np.zeros(len(obstacles.owner), np.int64),
            begins=np.zeros(len(obstacles.owner)),
            widths=np.zeros(len(obstacles.owner)),
        )

    def let_go(self, step: ArrayStep) -> None:
        step.memory.wished_heading[step.nodes] = np.nan

    @staticmethod
    def kernel(step: Step, view: View) -> None:
        _avoid_in_plane(step, view, view.flat)
        avoid_in_space(step, view, view.solid)


@helper
def _avoid_in_plane(step: Step, view: View, applies: bool | None) -> None:
    if applies is None:
        return
    # Most nodes have nothing near. Sorting them out first takes no branch.
    busy = 0
    for node in step.nodes:
        view.nodes[np.uint64(busy)] = node
        busy += len(parts_near(view.obstacles, step.position[node, 0], step.position[node, 1])) > 0
    for node in view.nodes[:busy]:
        x, y, heading = step.position[node, 0], step.position[node, 1], step.heading[node]
        if not _aims_at_any(view, x, y, heading) or is_left_to_others(step, view, node):
            continue
        count, inside, blocked = 0, False, False
        east, north = cos_sin(heading)
        for part in parts_near(view.obstacles, x, y):
            distance = nearest_edge(view.obstacles, part, x, y)[0]
            if distance < view.trigger_distance:
                view.parts[count] = part
                count += 1
                hit = ray_span(view.obstacles, part, x, y, east, north)[1] > 0
                inside |= hit and distance <= 0
                blocked |= hit
        if inside:
            step.new_heading[node] = way_out(view, count, step.space, x, y, heading)
        elif blocked:
            step.new_heading[node] = wrap_angle(heading + _turn(view, count, x, y, heading))


@helper
def _aims_at_any(view: View, x: float, y: float, heading: float) -> bool:
    """A quick test that spares most nodes the distances and tangents."""
    east, north = cos_sin(heading)
    for part in parts_near(view.obstacles, x, y):
        if ray_span(view.obstacles, part, x, y, east, north)[1] > 0:
            return True
    return False


@helper
def _turn(view: View, count: int, x: float, y: float, heading: float) -> float:
    for place in range(count):
        begin, view.widths[place] = silhouette(view.obstacles, view.parts[place], x, y)
        view.begins[place] = begin - heading
    turn = free_turn(view, count)
    return longest_run(view, count, x, y, heading) if math.isnan(turn) else turn
