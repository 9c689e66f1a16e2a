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
const states = unpack(data.state, Uint8Array);
const streets = unpack(data.streets, Float32Array);
const layoutAt = unpack(data.layoutAt, Int32Array);
const layouts = data.layouts.map((x) => ({ edges: unpack(x.edges, Int32Array), groups: unpack(x.groups, Int32Array) }));
const count = data.names.length, dimensions = data.dimensions, wraps = data.boundary === "wrap";
const start = times[0], end = times[times.length - 1];
const setOf = data.names.map((_, node) => data.sets.findIndex((set) => node < set.stop));
const noLayout = { edges: [], groups: new Int32Array(count).fill(-1) };

const stored = (frame, node, axis) => (axis < dimensions ? places[(frame * count + node) * dimensions + axis] : 0);

function shortest(difference, axis) {
  const size = data.size[axis];
  return wraps && size ? difference - size * Math.round(difference / size) : difference;
}

// The last frame at or before this time.
function frameAt(time) {
  let low = 0, high = times.length;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle;
    else high = middle;
  }
  return low;
}

function momentAt(time) {
  const frame = frameAt(time), next = Math.min(frame + 1, times.length - 1);
  const share = next > frame ? (time - times[frame]) / (times[next] - times[frame]) : 0;
  const position = new Float64Array(3 * count);
  for (let node = 0; node < count; node++) {
    for (let axis = 0; axis < dimensions; axis++) {
      const from = stored(frame, node, axis), size = data.size[axis];
      const place = from + share * shortest(stored(next, node, axis) - from, axis);
      position[3 * node + axis] = wraps && (place < 0 || place > size) ? place - size * Math.floor(place / size) : place;
    }
  }
  const state = states.subarray(frame * count, (frame + 1) * count);
  return { time, frame, next, position, state, layout: layouts[layoutAt[frame]] ?? noLayout };
}

// The pairs within range, as a flat list, found through a grid of cells at least one range wide.
function linksAt({ position, state }, range, most) {
  const links = [], cells = new Map();
  if (!(range > 0)) return links;
  const across = [0, 1].map((axis) => Math.min(Math.max(Math.floor(data.size[axis] / range), 1), 1000));
  const cellOf = (node, axis) => Math.min(Math.max(Math.floor((position[3 * node + axis] / data.size[axis]) * across[axis]), 0), across[axis] - 1);
  for (let node = 0; node < count && links.length < 2 * most; node++) {
    if (state[node] & ABSENT) continue;
    const column = cellOf(node, 0), row = cellOf(node, 1);
    for (let east = 0; east < Math.min(3, across[0]); east++) {
      for (let north = 0; north < Math.min(3, across[1]); north++) {
        const key = ((column + east - 1 + across[0]) % across[0]) * 1000 + ((row + north - 1 + across[1]) % across[1]);
        for (const other of cells.get(key) ?? []) {
          if (squareBetween(position, node, other) <= range * range) links.push(node, other);
        }
      }
    }
    const key = column * 1000 + row;
    if (cells.has(key)) cells.get(key).push(node);
    else cells.set(key, [node]);
  }
  return links;
}

function squareBetween(position, node, other) {
  let square = 0;
  for (let axis = 0; axis < dimensions; axis++) square += shortest(position[3 * other + axis] - position[3 * node + axis], axis) ** 2;
  return square;
}

// Rows of a label and a text.
function figuresOf(node, { frame, next, position, state, layout }, range) {
  const axes = [0, 1, 2].slice(0, dimensions), last = Math.max(next - 1, 0);
  const move = (from, to) => axes.map((axis) => shortest(stored(to, node, axis) - stored(from, node, axis), axis));
  let way = 0, forcedTime = 0, degree = 0;
  for (let later = 1; later < times.length; later++) {
    way += Math.hypot(...move(later - 1, later));
    if (states[later * count + node] & FORCED) forcedTime += times[later] - times[later - 1];
  }
  for (let other = 0; other < count; other++) {
    if (other !== node && !(state[other] & ABSENT) && squareBetween(position, node, other) <= range * range) degree++;
  }
  const [east, north] = move(last, next), group = layout.groups[node], duration = end - start;
  return [
    ["Node", data.names[node]],
    ["Set", data.sets[setOf[node]].name],
    ["Group of", group < 0 ? null : data.names[group]],
    ["Position", axes.map((axis) => (position[3 * node + axis] + data.origin[axis]).toFixed(2)).join(", ") + " m"],
    ["Speed", speeds[next * count + node].toFixed(2) + " m/s"],
    ["Heading", east || north ? ((Math.atan2(north, east) * 180) / Math.PI).toFixed(0) + "°" : null],
    ["State", state[node] & ABSENT ? "absent" : state[node] & FORCED ? "Forced" : "Free"],
    ["Links", range > 0 ? String(degree) : null],
    ["Whole way", way.toFixed(1) + " m"],
    ["Mean speed", duration ? (way / duration).toFixed(2) + " m/s" : null],
    ["Time Forced", duration ? ((100 * forcedTime) / duration).toFixed(1) + " %" : null],
  ].filter(([, text]) => text !== null);
}
