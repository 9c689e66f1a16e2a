// The trace in the page, and where its nodes are at any time. Positions count from the area's corner.

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const FORCED = 1, ABSENT = 2;

function unpack(text, Type) {
  const binary = atob(text), bytes = new Uint8Array(binary.length);
  for (let place = 0; place < bytes.length; place++) bytes[place] = binary.charCodeAt(place);
  return new Type(bytes.buffer);
}

const times = unpack(data.time, Float64Array);
const places = unpack(data.position, Float32Array);
const speeds = unpack(data.speed, Float32Array);
const totals = unpack(data.totals, Float64Array); // for each node: way, time, and Forced time
const states = unpack(data.state, Uint8Array);
const streets = unpack(data.streets, Float32Array);
const layoutAt = unpack(data.layoutAt, Int32Array);
const layouts = data.layouts.map((x) => ({ edges: unpack(x.edges, Int32Array), groups: unpack(x.groups, Int32Array) }));
const count = data.names.length, dimensions = data.dimensions, wraps = data.boundary === "wrap" && !data.cells;
const wrapsCells = data.boundary === "wrap" && !wraps;
const start = times[0], end = times[times.length - 1];
const setOf = data.names.map((_, node) => data.sets.findIndex((set) => node < set.stop));
const noLayout = { edges: [], groups: new Int32Array(count).fill(-1) };

const stored = (frame, node, axis) => (axis < dimensions ? places[(frame * count + node) * dimensions + axis] : 0);

// The point nearest to (x, y) of the triangular lattice with this side.
function nearestInLattice([east, north], x, y) {
  const square = east * east + north * north, root = Math.sqrt(3);
  let along = (x * east + y * north) / square, across = (y * east - x * north) / (square * root);
  const isWhole = Math.abs(along - Math.round(along)) + 3 * Math.abs(across - Math.round(across)) <= 1;
  [along, across] = [along, across].map((value) => (isWhole ? Math.round(value) : Math.floor(value) + 0.5));
  return [along * east - across * root * north, along * north + across * root * east];
}

// The short way round, if the area wraps.
function shortWay(x, y, z) {
  if (wraps) return [x, y, z].map((way, axis) => way - (data.size[axis] && data.size[axis] * Math.round(way / data.size[axis])));
  if (!wrapsCells) return [x, y, z];
  const [east, north] = nearestInLattice(data.lattices[1], x, y);
  return [x - east, y - north, z];
}

const storedWay = (from, to, node) => shortWay(...[0, 1, 2].map((axis) => stored(to, node, axis) - stored(from, node, axis)));

// Among rising values from `low` to before `high`, the last that is at most this time, or the first.
function lastUpTo(values, time, low, high) {
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (values[middle] <= time) low = middle;
    else high = middle;
  }
  return low;
}

const SAME_TIME = 1e-9; // s; a typed 0.3 is the sample at 0.1 + 0.2
const frameAt = (time) => lastUpTo(times, time + SAME_TIME, 0, times.length);
const pointOf = ({ position }, node) => position.subarray(3 * node, 3 * node + 3);

function momentAt(time) {
  const frame = frameAt(time), next = Math.min(frame + 1, times.length - 1);
  const share = next > frame && time > times[frame] + SAME_TIME ? (time - times[frame]) / (times[next] - times[frame]) : 0;
  const position = new Float64Array(3 * count);
  for (let node = 0; node < count; node++) {
    const way = storedWay(frame, next, node);
    for (let axis = 0; axis < dimensions; axis++) {
      const place = stored(frame, node, axis) + share * way[axis], size = data.size[axis];
      position[3 * node + axis] = wraps && (place < 0 || place > size) ? place - size * Math.floor(place / size) : place;
    }
    if (wrapsCells) {
      const site = nearestInLattice(data.lattices[0], position[3 * node] - data.size[0] / 2, position[3 * node + 1] - data.size[1] / 2);
      nearestInLattice(data.lattices[1], ...site).forEach((shift, axis) => (position[3 * node + axis] -= shift));
    }
  }
  const state = states.subarray(frame * count, (frame + 1) * count);
  return { time, frame, next, share, position, state, layout: layouts[layoutAt[frame]] ?? noLayout };
}
