// Choosing a node: by a click, by its id or its set, or one after another.

const CLICK_RADIUS = 14, ALL_NODES = [...data.names.keys()];
const nameOfSet = (set, index) => set.name ?? `set ${index}`;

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

function select(node, found = []) {
  Object.assign(player, { selected: node, found, message: "" });
  if (found.length > 1) player.message = `${found.indexOf(node) + 1} of ${found.length}. Press n for the next.`;
  const moment = momentAt(player.time);
  if (node < 0) element("follow").checked = false;
  else if (!(moment.state[node] & ABSENT) && edgesBeyond(moment, node, 0)) lookAt(pointOf(moment, node));
  refresh();
}

// A whole id or set's name counts before a part of one.
function nodesNamed(text) {
  const tests = [(name) => name === text, (name) => name.toLowerCase() === text.toLowerCase(), (name) => name.toLowerCase().includes(text.toLowerCase())];
  for (const fits of tests) {
    const sets = data.sets.map((set, index) => fits(nameOfSet(set, index)));
    const nodes = ALL_NODES.filter((node) => fits(data.names[node]) || sets[setOf[node]]);
    // Node 15 is no answer to 5.
    if (nodes.length || (/^\d+$/.test(text) && data.names.every((name) => /^\d+$/.test(name)))) return nodes;
  }
  return [];
}

// Returns whether there is such a node.
function find(text) {
  const nodes = nodesNamed(text), { state } = momentAt(player.time);
  select(nodes.find((node) => !(state[node] & ABSENT)) ?? nodes[0] ?? -1, nodes);
  if (!nodes.length) player.message = `This page has no node or set "${text}".`;
  return nodes.length > 0;
}

// Among those that were found, or else among all.
function selectNext(way) {
  const nodes = player.found.length > 1 ? player.found : ALL_NODES, place = nodes.indexOf(player.selected);
  select(nodes.at(place < 0 ? Math.min(way, 0) : (place + way) % nodes.length), nodes === ALL_NODES ? [] : nodes);
}
