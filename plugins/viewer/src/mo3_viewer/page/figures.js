// What the panel says about one node.

// Rows of a label and a text.
function figuresOf(node, moment, show) {
  const { next, position, state, layout, time } = moment, { range, sight, stations } = show;
  const axes = [0, 1, 2].slice(0, dimensions), last = Math.max(next - 1, 0);
  const move = (from, to) => storedWay(from, to, node);
  const isAbsent = state[node] & ABSENT;
  let way = 0, duration = 0, forcedTime = 0, degree = 0, blocked = 0;
  for (let later = 1; later < times.length; later++) {
    if ((states[(later - 1) * count + node] | states[later * count + node]) & ABSENT) continue;
    duration += times[later] - times[later - 1];
    way += Math.hypot(...move(later - 1, later));
    if (states[later * count + node] & FORCED) forcedTime += times[later] - times[later - 1];
  }
  for (let other = 0; other < count; other++) {
    if (other === node || state[other] & ABSENT || squareBetween(position, node, other) > reachOf(node, other, show) ** 2) continue;
    if (sight && isBlocked(position, node, other)) blocked++;
    else degree++;
  }
  const [east, north] = move(last, next), group = layout.groups[node];
  const place = (point) => axes.map((axis) => (point[axis] + data.origin[axis]).toFixed(2)).join(", ") + " m";
  const goal = wayAt(node, time)?.goal, isServed = range > 0 && stations >= 0 && setOf[node] !== stations;
  const now = [
    ["Group of", group < 0 ? null : data.names[group]],
    ["Position", place(position.subarray(3 * node))],
    ["Goal", goal ? place(goal) : null],
    ["Speed", speeds[next * count + node].toFixed(2) + " m/s"],
    ["Heading", east || north ? ((Math.atan2(north, east) * 180) / Math.PI).toFixed(0) + "°" : null],
    ["State", state[node] & FORCED ? "Forced" : "Free"],
    ["Links", range > 0 ? String(degree) : null],
    ["Blocked", range > 0 && sight ? String(blocked) : null],
    ["Station", isServed ? (data.names[stationOf(node, moment, show)] ?? "none") : null],
  ];
  return [
    ["Node", data.names[node]],
    ["Set", data.sets[setOf[node]].name],
    ...(isAbsent ? [["State", "absent"]] : now),
    ["Whole way", way.toFixed(1) + " m"],
    ["Mean speed", duration ? (way / duration).toFixed(2) + " m/s" : null],
    ["Time Forced", duration ? ((100 * forcedTime) / duration).toFixed(1) + " %" : null],
  ].filter(([, text]) => text !== null);
}
