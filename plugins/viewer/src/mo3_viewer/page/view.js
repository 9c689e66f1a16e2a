// What the camera looks at: all, a place, or one node.

const view = { isFitted: true, fromAbove: dimensions === 2 || data.opensFromAbove };

function resetView() {
  camera.look(view.fromAbove);
  camera.fit();
  view.isFitted = true;
  element("follow").checked = false;
  element("above").textContent = view.fromAbove ? "3D" : "From above";
  refresh();
}

function switchView() {
  view.fromAbove = dimensions === 2 || !view.fromAbove;
  resetView();
}

// A view that has been moved keeps its middle.
function resizeView() {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  Object.assign(camera, { x: camera.x + (width - camera.width) / 2, y: camera.y + (height - camera.height) / 2, width, height });
  if (view.isFitted) camera.fit();
  refresh();
}

function changeView(change) {
  change();
  view.isFitted = false;
  refresh();
}

function pan(right, down) {
  element("follow").checked = false;
  changeView(() => Object.assign(camera, { x: camera.x + right, y: camera.y + down }));
}

const zoom = (factor, x = camera.width / 2, y = camera.height / 2) => changeView(() => camera.zoom(factor, x, y));

// It turns about the middle of the view, wherever that is.
function turn(right, down) {
  if (view.fromAbove) return pan(right, down);
  const east = (camera.width / 2 - camera.x) / camera.scale, up = (camera.y - camera.height / 2) / camera.scale;
  const away = up * camera.cosTilt, { cosYaw, sinYaw } = camera;
  const shift = [east * cosYaw + away * sinYaw, away * cosYaw - east * sinYaw, up * camera.sinTilt];
  lookAt(camera.middle.map((x, axis) => x + shift[axis]));
  changeView(() => camera.turn(right / 150, -down / 150));
}

function lookAt(point) {
  Object.assign(camera, { middle: [...point], x: camera.width / 2, y: camera.height / 2 });
  view.isFitted = false;
}
