// Who has a link to whom, which lines the obstacles block, and which station serves each node.

const lifts = new Float64Array(count); // each antenna's height above its node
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

function raiseAntennas(stations) {
  for (let node = 0; node < count; node++) {
    lifts[node] = (setOf[node] === stations ? data.stationHeight : null) ?? data.antennaHeight ?? 0;
  }
}

function wayBetween(position, node, other) {
  const from = 3 * node, to = 3 * other, up = position[to + 2] + lifts[other] - position[from + 2] - lifts[node];
  return shortWay(position[to] - position[from], position[to + 1] - position[from + 1], up);
}

function squareBetween(position, node, other) {
  const way = wayBetween(position, node, other);
  return way[0] * way[0] + way[1] * way[1] + way[2] * way[2];
}

// If sets have their own `ranges`, then `range` is the longest.
const reachOf = (node, other, { range, ranges }) => (ranges ? Math.min(ranges[setOf[node]], ranges[setOf[other]]) : range);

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

// Flat lists of pairs: free and blocked lines, and nodes with their stations; and the nodes that have none.
function radioAt(moment, show, most) {
  const { range, sight, stations } = show;
  const { position, state } = moment, radio = { free: [], blocked: [], served: [], outage: new Set() };
  raiseAntennas(stations);
  const pairs = linksAt(moment, show, most);
  for (let place = 0; place < pairs.length; place += 2) {
    const isCut = sight && isBlocked(position, pairs[place], pairs[place + 1]);
    (isCut ? radio.blocked : radio.free).push(pairs[place], pairs[place + 1]);
  }
  for (let node = 0; node < count && stations >= 0 && range > 0; node++) {
    if (setOf[node] === stations || state[node] & ABSENT) continue;
    const station = stationOf(node, moment, show);
    if (station < 0) radio.outage.add(node);
    else radio.served.push(node, station);
  }
  return radio;
}

// The nearest linked one, or -1.
function stationOf(node, { position, state }, show) {
  const { sight, stations } = show;
  let nearest = -1, least = reachOf(node, Math.min(data.sets[stations].stop, count) - 1, show) ** 2;
  for (let other = Math.min(data.sets[stations].stop, count) - 1; setOf[other] === stations; other--) {
    const square = squareBetween(position, node, other);
    if (square > least || state[other] & ABSENT || (sight && isBlocked(position, node, other))) continue;
    [nearest, least] = [other, square];
  }
  return nearest;
}

// The pairs within range, as a flat list, found through a grid of cells at least one range wide.
function linksAt({ position, state }, show, most) {
  const links = [], cells = new Map(), { range } = show;
  if (!(range > 0)) return links;
  const across = [0, 1].map((axis) => (wrapsCells ? 1 : Math.min(Math.max(Math.floor(data.size[axis] / range), 1), 1000)));
  const cellOf = (node, axis) => Math.min(Math.max(Math.floor((position[3 * node + axis] / data.size[axis]) * across[axis]), 0), across[axis] - 1);
  for (let node = 0; node < count && links.length < 2 * most; node++) {
    if (state[node] & ABSENT) continue;
    const column = cellOf(node, 0), row = cellOf(node, 1);
    for (let east = 0; east < Math.min(3, across[0]); east++) {
      for (let north = 0; north < Math.min(3, across[1]); north++) {
        const key = ((column + east - 1 + across[0]) % across[0]) * 1000 + ((row + north - 1 + across[1]) % across[1]);
        for (const other of cells.get(key) ?? []) {
          if (squareBetween(position, node, other) <= reachOf(node, other, show) ** 2) links.push(node, other);
        }
      }
    }
    const key = column * 1000 + row;
    if (cells.has(key)) cells.get(key).push(node);
    else cells.set(key, [node]);
  }
  return links;
}
