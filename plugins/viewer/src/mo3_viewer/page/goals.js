// Where each node is heading. A mark holds from its time on: a trip, the next point, and the goal if known.

const MOST_WAY_POINTS = 100;
const marks = data.goals && {
  starts: unpack(data.goals.starts, Int32Array),
  time: unpack(data.goals.time, Float64Array),
  trip: unpack(data.goals.trip, Int32Array),
  via: unpack(data.goals.via, Float32Array),
  goal: unpack(data.goals.goal, Float32Array),
};

// The points that a node will head for on its trip, and its goal or null. Null without a trip.
function wayAt(node, time) {
  if (!marks || marks.starts[node] === marks.starts[node + 1]) return null;
  const stop = marks.starts[node + 1], first = lastUpTo(marks.time, time, marks.starts[node], stop);
  if (marks.trip[first] < 0 || marks.time[first] > time) return null;
  const points = [];
  let mark = first;
  for (; mark < stop && marks.trip[mark] === marks.trip[first] && points.length < MOST_WAY_POINTS; mark++) {
    points.push(marks.via.subarray(3 * mark, 3 * mark + 3));
  }
  const goal = marks.goal.subarray(3 * mark - 3, 3 * mark);
  return { points, goal: Number.isNaN(goal[0]) ? null : goal };
}
