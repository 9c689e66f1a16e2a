// Drawing one moment. What does not move is drawn once for each camera, and copied.

const COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#8C7A00"];
const UNBOUND = "#777777", STREET = "#ece4cc", STREET_WIDTH = 5; // m
const FREE = "#7b3294aa", BLOCKED = "#d0000099", SERVING = "#00695c";
const MOST_LINKS = 8000, MOST_WAYS = 300, MOST_IDS = 1000, MOST_TRAIL_POINTS = 8000, LINES_PER_STROKE = 200;
const canvas = element("scene"), backdrop = document.createElement("canvas");
let backdropKey = "";

// With `heights`, from antenna to antenna.
function drawPairs(pen, position, pairs, colour, heights = null) {
  pen.strokeStyle = colour;
  for (let place = 0; place < pairs.length; place += 2) {
    const from = 3 * pairs[place], to = 3 * pairs[place + 1];
    const way = shortWay(position[to] - position[from], position[to + 1] - position[from + 1], position[to + 2] - position[from + 2]);
    const end = (axis) => position[from + axis] + way[axis];
    moveTo(pen, position[from], position[from + 1], position[from + 2] + (heights?.[pairs[place]] ?? 0));
    lineTo(pen, end(0), end(1), end(2) + (heights?.[pairs[place + 1]] ?? 0));
    if (place % (2 * LINES_PER_STROKE) === 0 || place === pairs.length - 2) {
      pen.stroke();
      pen.beginPath();
    }
  }
}

function drawRadio(pen, position, radio) {
  pen.setLineDash([2, 4]);
  drawPairs(pen, position, radio.blocked, BLOCKED, lifts);
  pen.setLineDash([]);
  drawPairs(pen, position, radio.free, FREE, lifts);
  pen.save();
  pen.lineWidth = 2;
  drawPairs(pen, position, radio.served, SERVING, lifts);
  pen.restore();
}

// A dashed line through the points ahead, and a cross on the goal.
function drawWay(pen, node, moment, colour) {
  const way = wayAt(node, moment.time);
  if (!way) return;
  pen.strokeStyle = colour + "cc";
  pen.setLineDash([5, 4]);
  moveTo(pen, ...pointOf(moment, node));
  for (const point of way.points) lineTo(pen, ...point);
  pen.stroke();
  pen.setLineDash([]);
  pen.beginPath();
  if (!way.goal) return;
  camera.project(...way.goal);
  for (const side of [-4, 4]) {
    pen.moveTo(camera.screenX - 4, camera.screenY - side);
    pen.lineTo(camera.screenX + 4, camera.screenY + side);
  }
  pen.save();
  pen.lineWidth = 2;
  pen.stroke();
  pen.restore();
  pen.beginPath();
}

// From the ground up to the antenna, which shows where and how high a node is.
function drawPoles(pen, moment, nodes, colour) {
  for (const node of nodes) {
    const [x, y, z] = pointOf(moment, node);
    moveTo(pen, x, y, z + lifts[node]);
    lineTo(pen, x, y, 0);
    pen.rect(camera.screenX - 1.5, camera.screenY - 0.5, 3, 1);
  }
  pen.strokeStyle = colour + "88";
  pen.stroke();
  pen.beginPath();
}

// A station is a square, and a node in outage is hollow.
function drawNodes(pen, moment, nodes, colour, radius, show, outage) {
  const { position, state } = moment;
  for (const node of nodes) {
    if (setOf[node] === show.stations) {
      camera.project(position[3 * node], position[3 * node + 1], position[3 * node + 2] + lifts[node]);
      pen.rect(camera.screenX - radius - 1, camera.screenY - radius - 1, 2 * radius + 2, 2 * radius + 2);
    } else if (!addBody(pen, moment, node)) addDot(pen, position, node, radius);
    Object.assign(pen, outage.has(node) ? { fillStyle: "#ffffff", strokeStyle: colour } : { fillStyle: colour, strokeStyle: "#000000" });
    pen.fill();
    if (outage.has(node) || setOf[node] === show.stations) pen.stroke();
    pen.beginPath();
    if (!(show.forced && state[node] & FORCED)) continue;
    addDot(pen, position, node, radius + 2);
    pen.strokeStyle = "#000000";
    pen.stroke();
    pen.beginPath();
  }
}

// Returns whether all that are in view could be drawn.
function drawIds(pen, { position, state }, radius) {
  let drawn = 0;
  Object.assign(pen, { fillStyle: "#222222", font: "11px system-ui, sans-serif" });
  for (let node = 0; node < count; node++) {
    camera.project(position[3 * node], position[3 * node + 1], position[3 * node + 2]);
    const { screenX: x, screenY: y } = camera;
    if (state[node] & ABSENT || x < 0 || y < 0 || x > camera.width || y > camera.height) continue;
    if (++drawn > MOST_IDS) return false;
    pen.fillText(data.names[node], x + radius + 2, y - radius);
  }
  return true;
}

function addTrail(pen, node, { position, frame }, first, stride) {
  let x = position[3 * node], y = position[3 * node + 1], z = position[3 * node + 2];
  moveTo(pen, x, y, z);
  // Frames at fixed multiples keep a thinned trail from shimmering.
  for (let past = frame; past >= first && !(states[past * count + node] & ABSENT); past--) {
    if (past % stride) continue;
    const east = stored(past, node, 0) - x, north = stored(past, node, 1) - y, up = stored(past, node, 2) - z;
    const jumps = (wraps || wrapsCells) && Math.hypot(...shortWay(east, north, up)) < Math.hypot(east, north, up);
    (jumps ? moveTo : lineTo)(pen, (x += east), (y += north), (z += up));
  }
}

// The nodes that are present, by colour.
function byColour({ state, layout }, scheme) {
  const nodes = new Map(), ranks = new Map();
  for (let node = 0; node < count; node++) {
    const key = scheme === "group" ? layout.groups[node] : scheme === "set" ? setOf[node] : node;
    // Where groups come and go, a colour by rank would jump from one to another.
    if (key >= 0 && !ranks.has(key)) ranks.set(key, data.regroups && scheme === "group" ? key : ranks.size);
    const colour = key < 0 ? UNBOUND : COLOURS[ranks.get(key) % COLOURS.length];
    if (!nodes.has(colour)) nodes.set(colour, []);
    if (!(state[node] & ABSENT)) nodes.get(colour).push(node);
  }
  return nodes;
}

// `density` is in the surface's pixels for each of the view's.
function freshPen(surface, density) {
  const [width, height] = [camera.width, camera.height].map((x) => Math.max(Math.round(x * density), 1));
  if (surface.width !== width || surface.height !== height) Object.assign(surface, { width, height });
  const pen = surface.getContext("2d");
  pen.setTransform(density, 0, 0, density, 0, 0);
  pen.clearRect(0, 0, camera.width, camera.height);
  pen.beginPath();
  return pen;
}

// Both return sentences on what could not be drawn.
function draw(moment, show) {
  const key = JSON.stringify([camera.x, camera.y, camera.middle, camera.scale, camera.yaw, camera.tilt, camera.width, camera.height, show.obstacles]);
  if (key !== backdropKey) drawBackdrop(freshPen(backdrop, devicePixelRatio), show.obstacles);
  backdropKey = key;
  const pen = freshPen(canvas, devicePixelRatio);
  pen.drawImage(backdrop, 0, 0, camera.width, camera.height);
  pen.lineWidth = 1 / devicePixelRatio; // Lines of one pixel are drawn many times as fast.
  return drawMoment(pen, moment, show);
}

function drawMoment(pen, moment, show) {
  const { position } = moment, radius = count > 500 ? 2 : count > 60 ? 3.5 : 5;
  const radio = radioAt(moment, show, MOST_LINKS, true), notes = [];
  if (radio.free.length + radio.blocked.length >= 2 * MOST_LINKS) notes.push(`Only about ${MOST_LINKS} links are drawn. Zoom in.`);
  drawRadio(pen, position, radio);
  const { edges } = moment.layout, isAbsent = (node) => moment.state[node] & ABSENT;
  if (show.bindings) drawPairs(pen, position, edges.filter((node, place) => !isAbsent(node) && !isAbsent(edges[place ^ 1])), "#22222255");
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
    if (camera.tilt && show.poles) drawPoles(pen, moment, nodes, colour);
    for (const node of show.goals ? nodes : []) {
      if (count <= MOST_WAYS || node === show.selected) drawWay(pen, node, moment, colour);
    }
  }
  if (show.goals && marks && count > MOST_WAYS) notes.push("Click a node to see its way.");
  for (const [colour, nodes] of coloured) drawNodes(pen, moment, nodes, colour, radius, show, radio.outage);
  if (show.ids && !drawIds(pen, moment, radius)) notes.push(`Only ${MOST_IDS} ids are drawn. Zoom in.`);
  for (const node of show.found.length > 1 ? show.found : []) if (!isAbsent(node)) addDot(pen, position, node, radius + 4);
  paint(pen, "transparent", "#d00000");
  if (show.selected >= 0 && !isAbsent(show.selected)) {
    pen.lineWidth = 2;
    addDot(pen, position, show.selected, radius + 6);
    paint(pen, "transparent", "#d00000");
  }
  return notes;
}
