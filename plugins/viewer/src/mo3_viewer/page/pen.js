// Paths in metres, for a pen that draws in pixels.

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

function addDot(pen, position, node, radius) {
  camera.project(position[3 * node], position[3 * node + 1], position[3 * node + 2]);
  pen.moveTo(camera.screenX + radius, camera.screenY);
  pen.arc(camera.screenX, camera.screenY, radius, 0, 2 * Math.PI);
}
