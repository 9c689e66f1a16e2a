// The mouse, and fingers: one drags, and two pinch.

const LEAST_DRAG = 4; // pixels; less is a click

function listenToPointer() {
  const pointers = new Map();
  let dragged = 0, pans = false;
  const placeOf = (event) => ({ x: event.offsetX, y: event.offsetY });

  function pinch(from, to, other) {
    const gap = (point) => Math.hypot(point.x - other.x, point.y - other.y) || 1;
    zoom(gap(to) / gap(from), (from.x + other.x) / 2, (from.y + other.y) / 2);
    if (!element("follow").checked) pan((to.x - from.x) / 2, (to.y - from.y) / 2);
  }

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button === 2 || event.ctrlKey) return; // for the context menu
    [dragged, pans] = [pointers.size ? Infinity : 0, event.shiftKey || event.button === 1];
    pointers.set(event.pointerId, placeOf(event));
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    const from = pointers.get(event.pointerId), to = placeOf(event);
    if (!from || (dragged = Math.max(dragged, Math.hypot(to.x - from.x, to.y - from.y))) < LEAST_DRAG) return;
    const other = [...pointers.values()].find((place) => place !== from);
    pointers.set(event.pointerId, to);
    if (other) pinch(from, to, other);
    else (pans ? pan : turn)(to.x - from.x, to.y - from.y);
  });
  canvas.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && dragged < LEAST_DRAG) select(nodeAt(event.offsetX, event.offsetY));
  });
  canvas.addEventListener("lostpointercapture", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    // A pinch on a touchpad comes as small turns of the wheel with Ctrl.
    const rate = event.deltaMode ? 0.05 : event.ctrlKey && Math.abs(event.deltaY) < 50 ? 0.01 : 0.002;
    zoom(Math.exp(-event.deltaY * rate), event.offsetX, event.offsetY);
  }, { passive: false });
}
