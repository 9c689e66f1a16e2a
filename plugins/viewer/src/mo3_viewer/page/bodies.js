// Bodies to scale. One that would be smaller than a dot is drawn as a dot.

const headings = unpack(data.heading, Uint8Array); // in 256ths of a turn; empty without boxes
const DISC = Array.from({ length: 20 }, (_, n) => [Math.cos((n * Math.PI) / 10), Math.sin((n * Math.PI) / 10)]);
const BOX = [[1, 1], [-1, 1], [-1, -1], [1, -1]];
const LEAST_BODY = 9; // pixels

function headingAt(node, { frame, next, share }) {
  const from = headings[frame * count + node], turn = ((headings[next * count + node] - from + 384) % 256) - 128;
  return ((from + share * turn) * Math.PI) / 128;
}

// Returns whether it has added the node's outline to the pen's path.
function addBody(pen, moment, node) {
  const size = data.sets[setOf[node]].size, isBox = Array.isArray(size);
  const [length, width] = isBox ? size : [size, size];
  if (!size || Math.max(length, width) * camera.scale < LEAST_BODY) return false;
  const heading = isBox ? headingAt(node, moment) : 0, cos = Math.cos(heading) / 2, sin = Math.sin(heading) / 2;
  const [x, y, z] = pointOf(moment, node);
  const corner = ([ahead, left]) => [x + ahead * length * cos - left * width * sin, y + ahead * length * sin + left * width * cos];
  addRing(pen, (isBox ? BOX : DISC).flatMap(corner), z);
  return true;
}
