// The clock, the mouse and the panels. Names are only ever set as text.

const player = { time: start, playing: false, selected: -1, lastTick: null, isRequested: false, isFitted: true };
const SECONDS_TO_PLAY = 30, CLICK_RADIUS = 14;

const asClock = (time) => `${time.toFixed(end - start > 5 ? 1 : 4)} s`;

const describeEvent = ([name, time]) => `${name}, at ${asClock(time)}`;

function make(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function refresh() {
  if (!player.isRequested) requestAnimationFrame(tick);
  player.isRequested = true;
}

function setPlaying(playing) {
  if (playing && player.time >= end) player.time = start;
  Object.assign(player, { playing: playing && end > start, lastTick: null });
  element("play").textContent = player.playing ? "Pause" : "Play";
  refresh();
}

function tick(now) {
  player.isRequested = false;
  if (player.playing) {
    const passed = Math.min((now - (player.lastTick ?? now)) / 1000, 0.5);
    player.time = Math.min(player.time + passed * Number(element("rate").value), end);
    player.lastTick = now;
    if (player.time >= end) setPlaying(false);
    refresh();
  }
  render();
}

function render() {
  const moment = momentAt(player.time), colour = element("colour").value;
  const ranges = data.ranges && data.sets.map((_, index) => Number(element(`range-${index}`).value));
  const range = ranges ? Math.max(...ranges) : Number(element("range").value);
  const show = { range, ranges, colour, selected: player.selected, stations: Number(element("stations").value) };
  for (const box of document.querySelectorAll("[type=checkbox]")) show[box.id] = box.checked;
  element("note").textContent = [data.note, ...draw(moment, show)].join(" ").trim();
  const hasLinks = range > 0 && show.links, hasStations = range > 0 && show.stations >= 0;
  const keys = { free: hasLinks, blocked: hasLinks && show.sight, serving: hasStations, outage: hasStations, way: marks && show.goals };
  for (const [name, isShown] of Object.entries(keys)) element(`key-${name}`).hidden = !isShown;
  element("scrub").value = (player.time - start) / (end - start || 1);
  element("clock").textContent = asClock(player.time);
  const latest = data.events.findLast(([, time]) => time <= player.time + 1e-9);
  element("event").textContent = latest ? describeEvent(latest) : "";
  element("legend").hidden = colour !== "set";
  element("details").hidden = player.selected < 0;
  if (player.selected >= 0) {
    const rows = figuresOf(player.selected, moment, show);
    element("details").replaceChildren(...rows.flatMap(([label, text]) => [make("dt", label), make("dd", text)]));
  }
}

function nodeAt(x, y) {
  const { position, state } = momentAt(player.time);
  let nearest = -1, least = CLICK_RADIUS;
  for (let node = 0; node < count; node++) {
    camera.project(position[3 * node], position[3 * node + 1], position[3 * node + 2]);
    const distance = Math.hypot(camera.screenX - x, camera.screenY - y);
    if (distance < least && !(state[node] & ABSENT)) [nearest, least] = [node, distance];
  }
  return nearest;
}

function fit() {
  camera.fit(canvas.clientWidth, canvas.clientHeight);
  player.isFitted = true;
  refresh();
}

function listenToPointer() {
  let drag = null;
  canvas.addEventListener("pointerdown", (event) => {
    drag = { x: event.clientX, y: event.clientY, way: 0, turns: dimensions === 3 && !event.shiftKey && event.button === 0 };
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!drag) return;
    const east = event.clientX - drag.x, south = event.clientY - drag.y;
    Object.assign(drag, { x: event.clientX, y: event.clientY, way: drag.way + Math.hypot(east, south) });
    if (drag.turns) camera.turn(east / 150, -south / 150);
    else Object.assign(camera, { x: camera.x + east, y: camera.y + south });
    player.isFitted = false;
    refresh();
  });
  canvas.addEventListener("pointerup", (event) => {
    if (drag && drag.way < 4) player.selected = nodeAt(event.offsetX, event.offsetY);
    drag = null;
    refresh();
  });
  canvas.addEventListener("pointercancel", () => (drag = null));
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    camera.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
    player.isFitted = false;
    refresh();
  }, { passive: false });
}

// A mark under the slider for each event, which jumps there.
function markEvents() {
  for (const event of data.events) {
    const mark = element("events").appendChild(make("button", "▲"));
    mark.title = mark.ariaLabel = describeEvent(event);
    mark.style.left = `${(100 * (event[1] - start)) / (end - start || 1)}%`;
    mark.addEventListener("click", () => {
      player.time = Math.min(event[1], end);
      refresh();
    });
  }
}

function offerRanges() {
  const labels = data.sets.map((set, index) => {
    const label = make("label", `Range of ${set.name ?? `set ${index}`} `);
    label.append(Object.assign(element("range").cloneNode(), { id: `range-${index}`, value: data.ranges[index] }), " m");
    return label;
  });
  element("range").parentElement.replaceWith(...labels);
}

function setUp() {
  document.title = element("title").textContent = data.title;
  element("hint").textContent = `${dimensions === 3 ? "Drag to turn, shift-drag" : "Drag"} to pan, scroll to zoom, click a node.`;
  element("range").value = data.range || "";
  if (data.ranges) offerRanges();
  element("total").textContent = `of ${asClock(end)}`;
  element("sight").checked = data.lineOfSight;
  data.sets.forEach((set, index) => set.name && element("stations").append(new Option(set.name, index)));
  element("stations").value = data.stations;
  const offered = { goals: marks, poles: dimensions === 3, sight: data.obstacles.length, stations: data.sets.some((set) => set.name) };
  for (const [name, isOffered] of Object.entries(offered)) element(name).parentElement.hidden = !isOffered;
  element("colour").value = data.sets.length > 1 ? "set" : layouts.some((x) => x.groups.some((group) => group >= 0)) ? "group" : "node";
  data.sets.slice(0, COLOURS.length).forEach((set, index) => {
    element("legend").appendChild(make("div", set.name ?? `set ${index}`)).style.setProperty("--colour", COLOURS[index]);
  });
  const rates = [0.001, 0.01, 0.1, 0.25, 0.5, 1, 2, 5, 10, 20, 50, 100, 1000, 10000];
  element("rate").append(...rates.map((rate) => new Option(`${rate}×`, rate)));
  element("rate").value = rates.findLast((rate) => rate <= (end - start) / SECONDS_TO_PLAY) ?? rates[0];
  element("play").disabled = element("scrub").disabled = end === start;
  element("play").addEventListener("click", () => setPlaying(!player.playing));
  element("fit").addEventListener("click", fit);
  element("scrub").addEventListener("input", (event) => (player.time = start + event.target.value * (end - start)));
  document.addEventListener("input", refresh);
  document.addEventListener("change", refresh);
  document.addEventListener("keydown", (event) => {
    if (event.key === " " && event.target === document.body) setPlaying(!player.playing);
  });
  markEvents();
  listenToPointer();
  new ResizeObserver(() => (player.isFitted ? fit() : refresh())).observe(canvas);
  fit();
  render();
}

setUp();
