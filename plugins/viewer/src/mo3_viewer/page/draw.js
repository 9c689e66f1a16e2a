// Drawing one moment. What does not move is drawn once for each camera, and copied.

const COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#8C7A00"];
const UNBOUND = "#777777", STREET = "#ece4cc", STREET_WIDTH = 5; // m
const MOST_LINKS = 8000, MOST_TRAIL_POINTS = 8000, LINES_PER_STROKE = 200;
const canvas = element("scene"), backdrop = document.createElement("canvas");
let backdropKey = "";

function moveTo(pen, x, y, z) {
  camera.project(x, y, z);
  pen.moveTo(camera.screenX, camera.screenY);
}

function lineTo(pen, x, y, z) {
  camera.project(x, y, z);
  pen.lineTo(camera.screenX, camera.screenY);
}

function addRing(pen, ring, z) {
  for (let place = 0; place < ring.length; place += 2) (place ? lineTo : moveTo)(pen, ring[place], ring[place + 1], z);
  pen.closePath();
}

function paint(pen, fill, stroke) {
  Object.assign(pen, { fillStyle: fill, strokeStyle: stroke });
  pen.fill("evenodd");
  if (stroke) pen.stroke();
  pen.beginPath();
}

function drawObstacle(pen, { rings, levels: [bottom, top], isEllipsoid }) {
  if (dimensions === 3 && isEllipsoid) {
    const ring = rings[0], middle = [0, 1].map((axis) => (ring[axis] + ring[ring.length / 2 + axis]) / 2);
    for (let angle = -1.4; angle < 1.5; angle += 0.2) {
      const section = ring.map((x, place) => middle[place % 2] + (x - middle[place % 2]) * Math.cos(angle));
      addRing(pen, section, (bottom + top + (top - bottom) * Math.sin(angle)) / 2);
      paint(pen, "#99999922", "#77777744");
    }
    return;
  }
  for (const ring of dimensions === 3 ? rings : []) {
    for (let place = 0; place < ring.length; place += 2) {
      const [x, y] = [ring[place], ring[place + 1]], after = (place + 2) % ring.length;
      moveTo(pen, x, y, bottom);
      lineTo(pen, ring[after], ring[after + 1], bottom);
      lineTo(pen, ring[after], ring[after + 1], top);
      lineTo(pen, x, y, top);
      paint(pen, "#88888833", ring.length < 60 ? "#77777744" : "");
    }
  }
  for (const ring of rings) addRing(pen, ring, dimensions === 3 ? top : 0);
  paint(pen, dimensions === 3 ? "#c8c8c8cc" : "#c8c8c8", "#777777");
}

function drawStreets(pen) {
  pen.save();
  Object.assign(pen, { lineWidth: Math.max(STREET_WIDTH * camera.scale, 1), lineCap: "round" });
  for (let place = 0; place < streets.length; place += 4) {
    moveTo(pen, streets[place], streets[place + 1], 0);
    lineTo(pen, streets[place + 2], streets[place + 3], 0);
    if (place % (4 * LINES_PER_STROKE) === 0 || place === streets.length - 4) paint(pen, "transparent", STREET);
  }
  pen.restore();
}

function drawBackdrop(pen, showObstacles) {
  const [east, north, up] = data.size, floor = [0, 0, east, 0, east, north, 0, north];
  pen.setLineDash(data.boundary === "reflect" ? [] : [3, 4]);
  addRing(pen, floor, 0);
  paint(pen, "#fafafa", "#555555");
  if (up) addRing(pen, floor, up);
  for (let place = 0; up && place < 8; place += 2) {
    moveTo(pen, floor[place], floor[place + 1], 0);
    lineTo(pen, floor[place], floor[place + 1], up);
  }
  paint(pen, "transparent", "#cccccc");
  pen.setLineDash([6, 4]);
  for (const ring of data.regions) addRing(pen, ring, 0);
  paint(pen, "transparent", "#555555");
  pen.setLineDash([]);
  drawStreets(pen);
  for (const obstacle of showObstacles ? data.obstacles : []) drawObstacle(pen, obstacle);
  const metres = Number((10 ** Math.floor(Math.log10(200 / camera.scale))).toPrecision(1));
  Object.assign(pen, { fillStyle: "#222222", font: "12px system-ui, sans-serif" });
  pen.fillRect(12, canvas.clientHeight - 12, metres * camera.scale, 2);
  pen.fillText(`${metres} m`, 12, canvas.clientHeight - 18);
}

function drawPairs(pen, position, pairs, colour) {
  pen.strokeStyle = colour;
  for (let place = 0; place < pairs.length; place += 2) {
    const from = 3 * pairs[place], to = 3 * pairs[place + 1];
    const end = (axis) => position[from + axis] + shortest(position[to + axis] - position[from + axis], axis);
    moveTo(pen, position[from], position[from + 1], position[from + 2]);
    lineTo(pen, end(0), end(1), end(2));
    if (place % (2 * LINES_PER_STROKE) === 0 || place === pairs.length - 2) {
      pen.stroke();
      pen.beginPath();
    }
  }
}

function addTrail(pen, node, { position, frame }, first, stride) {
  let x = position[3 * node], y = position[3 * node + 1], z = position[3 * node + 2];
  moveTo(pen, x, y, z);
  // Frames at fixed multiples keep a thinned trail from shimmering.
  for (let past = frame - (frame % stride); past >= first; past -= stride) {
    if (states[past * count + node] & ABSENT) break;
    const east = stored(past, node, 0) - x, north = stored(past, node, 1) - y, up = stored(past, node, 2) - z;
    const jumps = wraps && (shortest(east, 0) !== east || shortest(north, 1) !== north || shortest(up, 2) !== up);
    (jumps ? moveTo : lineTo)(pen, (x += east), (y += north), (z += up));
  }
}

function addDot(pen, position, node, radius) {
  camera.project(position[3 * node], position[3 * node + 1], position[3 * node + 2]);
  pen.moveTo(camera.screenX + radius, camera.screenY);
  pen.arc(camera.screenX, camera.screenY, radius, 0, 2 * Math.PI);
}

// The nodes that are present, by colour.
function byColour({ state, layout }, scheme) {
  const nodes = new Map(), ranks = new Map();
  for (let node = 0; node < count; node++) {
    const key = scheme === "group" ? layout.groups[node] : scheme === "set" ? setOf[node] : node;
    if (key >= 0 && !ranks.has(key)) ranks.set(key, ranks.size);
    const colour = key < 0 ? UNBOUND : COLOURS[ranks.get(key) % COLOURS.length];
    if (!nodes.has(colour)) nodes.set(colour, []);
    if (!(state[node] & ABSENT)) nodes.get(colour).push(node);
  }
  return nodes;
}

function freshPen(surface) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((x) => Math.max(Math.round(x * devicePixelRatio), 1));
  if (surface.width !== width || surface.height !== height) Object.assign(surface, { width, height });
  const pen = surface.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, canvas.clientWidth, canvas.clientHeight);
  pen.beginPath();
  return pen;
}

// Returns whether all links could be drawn.
function draw(moment, show) {
  const key = JSON.stringify([camera.x, camera.y, camera.scale, camera.yaw, camera.tilt, show.obstacles, canvas.clientWidth, canvas.clientHeight]);
  if (key !== backdropKey) drawBackdrop(freshPen(backdrop), show.obstacles);
  backdropKey = key;
  const pen = freshPen(canvas), { position, state } = moment, radius = count > 500 ? 2 : count > 60 ? 3.5 : 5;
  pen.drawImage(backdrop, 0, 0, canvas.clientWidth, canvas.clientHeight);
  pen.lineWidth = 1 / devicePixelRatio; // Lines of one pixel are drawn many times as fast.
  const links = linksAt(moment, show.range, MOST_LINKS);
  drawPairs(pen, position, links, "#7b3294aa");
  if (show.bindings) drawPairs(pen, position, moment.layout.edges, "#22222255");
  const first = frameAt(moment.time - (end - start) / (count > 500 ? 40 : 8));
  const stride = Math.max(Math.ceil(((frameAt(start + (end - start) / (count > 500 ? 40 : 8)) + 1) * count) / MOST_TRAIL_POINTS), 1);
  const coloured = byColour(moment, show.colour);
  for (const [colour, nodes] of show.trails ? coloured : []) {
    for (const node of nodes) addTrail(pen, node, moment, first, stride);
    pen.strokeStyle = colour + "99";
    pen.stroke();
    pen.beginPath();
  }
  for (const [colour, nodes] of coloured) {
    Object.assign(pen, { fillStyle: colour, strokeStyle: "#000000" });
    for (const node of nodes) {
      addDot(pen, position, node, radius);
      pen.fill();
      pen.beginPath();
      if (!(show.forced && state[node] & FORCED)) continue;
      addDot(pen, position, node, radius + 2);
      pen.stroke();
      pen.beginPath();
    }
  }
  if (show.selected >= 0) {
    Object.assign(pen, { lineWidth: 2, strokeStyle: "#d00000" });
    addDot(pen, position, show.selected, radius + 6);
    pen.stroke();
  }
  return links.length < 2 * MOST_LINKS;
}
