// Which lines the obstacles block.

const CELLS = Math.min(Math.ceil(Math.sqrt(data.obstacles.length)) + 1, 300); // along each axis
const cellAt = (place, axis) => Math.min(Math.max(Math.floor((place / data.size[axis]) * CELLS), 0), CELLS - 1);
const wallCells = Array.from({ length: CELLS * CELLS }, () => []);
const TRIM = 1e-3; // m off each end of a line, so that a node on a wall can see away from it
let lineCount = 0;

for (const obstacle of data.obstacles) {
  const box = (obstacle.box = [Infinity, Infinity, -Infinity, -Infinity]);
  for (const ring of obstacle.rings) {
    ring.forEach((x, place) => {
      box[place % 2] = Math.min(box[place % 2], x);
      box[2 + (place % 2)] = Math.max(box[2 + (place % 2)], x);
    });
  }
  for (let row = cellAt(box[1], 1); row <= cellAt(box[3], 1); row++) {
    for (let column = cellAt(box[0], 0); column <= cellAt(box[2], 0); column++) wallCells[row * CELLS + column].push(obstacle);
  }
}

function meetsEllipsoid({ rings: [ring], sight: [bottom, top] }, from, way) {
  // The outline's first corner and that a quarter further lie on its axes.
  const middle = [(ring[0] + ring[ring.length / 2]) / 2, (ring[1] + ring[ring.length / 2 + 1]) / 2, (bottom + top) / 2];
  const axes = [0, ring.length / 4].map((place) => [ring[place] - middle[0], ring[place + 1] - middle[1], 0]);
  const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  const toBall = (vector) => [...axes, [0, 0, (top - bottom) / 2]].map((axis) => dot(vector, axis) / dot(axis, axis));
  const point = toBall(from.map((x, axis) => x - middle[axis])), move = toBall(way);
  const share = Math.min(Math.max(-dot(point, move) / dot(move, move), 0), 1) || 0;
  return Math.hypot(...point.map((x, axis) => x + share * move[axis])) <= 1;
}

function meets(obstacle, from, way) {
  if (obstacle.isEllipsoid && obstacle.sight[1] !== null) return meetsEllipsoid(obstacle, from, way);
  // Only the piece of the line between the underside and the top can meet it.
  const rise = way[2] || 1e-100, { box, sight } = obstacle;
  const under = ((sight[0] ?? -Infinity) - from[2]) / rise, over = ((sight[1] ?? Infinity) - from[2]) / rise;
  const first = Math.max(Math.min(under, over), 0), last = Math.min(Math.max(under, over), 1);
  const x = from[0] + first * way[0], y = from[1] + first * way[1];
  const east = (last - first) * way[0], north = (last - first) * way[1];
  if (first > last || Math.max(x, x + east) < box[0] || Math.min(x, x + east) > box[2]) return false;
  if (Math.max(y, y + north) < box[1] || Math.min(y, y + north) > box[3]) return false;
  let isInside = false;
  for (const ring of obstacle.rings) {
    for (let place = 0, before = ring.length - 2; place < ring.length; before = place, place += 2) {
      const ax = ring[before] - x, ay = ring[before + 1] - y, bx = ring[place] - x, by = ring[place + 1] - y;
      const across = east * (by - ay) - north * (bx - ax), area = ax * by - ay * bx;
      const share = area / across, along = (ax * north - ay * east) / across;
      if (share >= 0 && share <= 1 && along >= 0 && along <= 1) return true;
      if (ay > 0 !== by > 0 && area > 0 === by > ay) isInside = !isInside;
    }
  }
  return isInside;
}

function meetsAny(from, way) {
  const [west, east, south, north] = [0, 1].flatMap((axis) =>
    [Math.min(way[axis], 0), Math.max(way[axis], 0)].map((x) => cellAt(from[axis] + x, axis)));
  lineCount++;
  for (let row = south; row <= north; row++) {
    for (let column = west; column <= east; column++) {
      for (const obstacle of wallCells[row * CELLS + column]) {
        if (obstacle.lastLine !== lineCount && meets(obstacle, from, way)) return true;
        obstacle.lastLine = lineCount;
      }
    }
  }
  return false;
}

function isBlocked(position, node, other) {
  const whole = wayBetween(position, node, other);
  const share = TRIM / Math.max(Math.hypot(...whole), 2 * TRIM), way = whole.map((x) => x * (1 - 2 * share));
  let starts = [whole.map((x, axis) => position[3 * node + axis] + (axis === 2 ? lifts[node] : 0) + share * x)];
  // A line that leaves a wrapping area comes in on the far side.
  for (let axis = 0; wraps && axis < dimensions; axis++) {
    const shift = Math.floor((starts[0][axis] + way[axis]) / data.size[axis]) * data.size[axis];
    if (shift) starts = starts.flatMap((from) => [from, from.map((x, own) => (own === axis ? x - shift : x))]);
  }
  return starts.some((from) => meetsAny(from, way));
}
