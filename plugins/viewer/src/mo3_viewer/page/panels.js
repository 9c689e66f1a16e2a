// Showing the moment, in the scene and in the panels about it. Names are only ever set as text.

const describeEvent = ([name, time]) => `${name}, at ${asClock(time)}`;

function make(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function whatToShow() {
  const ranges = data.ranges && data.sets.map((_, index) => Number(element(`range-${index}`).value));
  const range = ranges ? Math.max(...ranges) : Number(element("range").value), { selected, found } = player;
  const show = { range, ranges, selected, found, colour: element("colour").value, stations: Number(element("stations").value) };
  for (const box of document.querySelectorAll("[type=checkbox]")) show[box.id] = box.checked;
  return show;
}

// A screen reader would read an unchanged text again.
function setText(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
}

function render() {
  const moment = momentAt(player.time), show = whatToShow(), { range, colour, selected } = show;
  if (show.follow && selected >= 0 && !(moment.state[selected] & ABSENT)) lookAt(pointOf(moment, selected));
  setText("status", [player.message, show.follow && selected < 0 ? "Choose a node to follow." : "", ...draw(moment, show)].join(" ").trim());
  addToClip(moment, show);
  setText("hint", `${view.fromAbove ? "Drag" : "Drag to turn, shift-drag"} to pan, scroll to zoom, click a node.`);
  const hasLinks = range > 0 && show.links, hasStations = range > 0 && show.stations >= 0;
  const keys = { free: hasLinks, blocked: hasLinks && show.sight, serving: hasStations, outage: hasStations, way: marks && show.goals };
  for (const [name, isShown] of Object.entries(keys)) element(`key-${name}`).hidden = !isShown;
  element("scrub").value = (player.time - start) / (end - start || 1);
  element("scrub").ariaValueText = element("clock").textContent = asClock(player.time);
  const latest = data.events.findLast(([, time]) => time <= player.time + SAME_TIME);
  element("event").textContent = latest ? describeEvent(latest) : "";
  element("legend").hidden = colour !== "set";
  element("details").hidden = player.selected < 0;
  if (player.selected >= 0) {
    const rows = figuresOf(player.selected, moment, show);
    element("details").replaceChildren(...rows.flatMap(([label, text]) => [make("dt", label), make("dd", text)]));
    const { offsetWidth, offsetHeight, classList } = element("details"); // It must not hide its own node.
    camera.project(...pointOf(moment, selected));
    classList.toggle("aside", camera.screenX > Math.max(camera.width - offsetWidth - 24, offsetWidth) && camera.screenY < offsetHeight + 24);
  }
}
