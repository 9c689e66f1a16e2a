// Who has a link to whom, and which station serves each node.

const lifts = new Float64Array(count); // each antenna's height above its node
// Where not all links can be drawn, those of nodes early in this order are. It favours no id.
const shuffled = [...data.names.keys()].sort((a, b) => ((a * 0.6180339887) % 1) - ((b * 0.6180339887) % 1));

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

// Flat lists of pairs: free and blocked lines, and nodes with their stations; and the nodes that have none.
function radioAt(moment, show, most, onlyDrawn = false) {
  const { range, sight, stations } = show;
  const { position, state } = moment, radio = { free: [], blocked: [], served: [], outage: new Set() };
  raiseAntennas(stations);
  const pairs = onlyDrawn && !show.links ? [] : linksAt(moment, show, most, onlyDrawn);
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

// Bits for the edges of the view that a node lies beyond, by more than this many pixels.
function edgesBeyond(moment, node, margin) {
  const [x, y, z] = pointOf(moment, node);
  camera.project(x, y, z + lifts[node]);
  const { screenX, screenY, width, height } = camera;
  return (screenX < -margin) | ((screenX > width + margin) << 1) | ((screenY < -margin) << 2) | ((screenY > height + margin) << 3);
}

// The pairs within range, as a flat list, found through a grid of cells at least one range wide.
// With `onlyDrawn`, none is out of view. And with stations, the lines between other nodes would bury theirs.
function linksAt(moment, show, most, onlyDrawn = false) {
  const links = [], cells = new Map(), { range } = show, { position, state } = moment;
  if (!(range > 0)) return links;
  const across = [0, 1].map((axis) => (wrapsCells ? 1 : Math.min(Math.max(Math.floor(data.size[axis] / range), 1), 1000)));
  const cellOf = (node, axis) => Math.min(Math.max(Math.floor((position[3 * node + axis] / data.size[axis]) * across[axis]), 0), across[axis] - 1);
  // Round an area that wraps, even a node that is far from the view may have a link into it.
  const isFar = (node) => onlyDrawn && edgesBeyond(moment, node, range * camera.scale) > 0, goesRound = data.boundary === "wrap";
  const nodes = shuffled.filter((node) => !(state[node] & ABSENT) && (goesRound || !isFar(node))), beyond = new Uint8Array(count);
  for (const node of onlyDrawn ? nodes : []) beyond[node] = goesRound ? isFar(node) : edgesBeyond(moment, node, 0);

  function join(node) {
    const column = cellOf(node, 0), row = cellOf(node, 1);
    for (let east = 0; east < Math.min(3, across[0]); east++) {
      for (let north = 0; north < Math.min(3, across[1]); north++) {
        const key = ((column + east - 1 + across[0]) % across[0]) * 1000 + ((row + north - 1 + across[1]) % across[1]);
        for (const other of cells.get(key) ?? []) {
          if (beyond[node] & beyond[other]) continue;
          if (squareBetween(position, node, other) <= reachOf(node, other, show) ** 2) links.push(node, other);
        }
      }
    }
  }

  function enter(node) {
    const key = cellOf(node, 0) * 1000 + cellOf(node, 1);
    if (cells.has(key)) cells.get(key).push(node);
    else cells.set(key, [node]);
  }

  const stations = onlyDrawn ? show.stations : -1;
  nodes.filter((node) => setOf[node] === stations).forEach(enter);
  for (const node of nodes) {
    if (links.length >= 2 * most) break;
    if (setOf[node] !== stations) join(node);
    if (stations < 0) enter(node);
  }
  return links;
}
