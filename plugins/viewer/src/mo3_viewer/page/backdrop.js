// Drawing what does not move: the area, its streets and its obstacles.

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
  for (const ring of camera.tilt ? rings : []) {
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

// North on a map, or else the y axis.
function drawCompass(pen) {
  const [x, y] = [camera.width - 30, camera.height - 56], [right, down] = [-camera.sinYaw, -camera.cosYaw * camera.cosTilt];
  const length = Math.hypot(right, down) || 1, [dx, dy] = [right / length, down / length];
  [[10, 0], [-8, 5], [-4, 0], [-8, -5]].forEach(([ahead, left], corner) => {
    pen[corner ? "lineTo" : "moveTo"](x + ahead * dx + left * dy, y + ahead * dy - left * dx);
  });
  pen.closePath();
  paint(pen, "#222222", "");
  pen.fillText(data.isOnAMap ? "N" : "y", x + 19 * dx - 4, y + 19 * dy + 4);
}

function drawBackdrop(pen, showObstacles) {
  const [east, north, up] = data.size, floor = [0, 0, east, 0, east, north, 0, north];
  pen.setLineDash(data.boundary === "reflect" ? [] : [3, 4]);
  for (const ring of data.cells ?? [floor]) addRing(pen, ring, 0);
  paint(pen, "#fafafa", "#555555");
  if (up && camera.tilt) addRing(pen, floor, up);
  for (let place = 0; up && camera.tilt && place < 8; place += 2) {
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
  const metres = Number((10 ** Math.floor(Math.log10(Math.min(200, camera.width / 2) / camera.scale))).toPrecision(1));
  Object.assign(pen, { fillStyle: "#222222", font: "12px system-ui, sans-serif" });
  pen.fillRect(12, camera.height - 12, metres * camera.scale, 2);
  pen.fillText(`${metres} m`, 12, camera.height - 18);
  if (data.isOnAMap || dimensions === 3) drawCompass(pen);
}
