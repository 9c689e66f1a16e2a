// What the panel says about one node.

function nextAppearance(node, frame) {
  const found = times.findIndex((_, later) => later > frame && !(states[later * count + node] & ABSENT));
  return found < 0 ? null : asClock(times[found]);
}

// Rows of a label and a text.
function figuresOf(node, moment, show) {
  const { frame, next, share, position, state, layout, time } = moment, { range, sight, stations } = show;
  const axes = [0, 1, 2].slice(0, dimensions), isAbsent = state[node] & ABSENT;
  const isAbsentAt = (sample) => states[sample * count + node] & ABSENT;
  // A sample has the vector with which the node arrived, so between two the later one counts.
  const sample = share > 0 && !isAbsentAt(next) ? next : frame;
  const [from, to] = sample && !isAbsentAt(sample - 1) ? [sample - 1, sample] : [sample, next];
  const [way, duration, forcedTime] = totals.subarray(3 * node);
  let degree = 0, blocked = 0;
  for (let other = 0; other < count; other++) {
    if (other === node || state[other] & ABSENT || squareBetween(position, node, other) > reachOf(node, other, show) ** 2) continue;
    if (sight && isBlocked(position, node, other)) blocked++;
    else degree++;
  }
  const [east, north] = storedWay(from, to, node), group = layout.groups[node];
  const place = (point) => axes.map((axis) => (point[axis] + data.origin[axis]).toFixed(2)).join(", ") + " m";
  const goal = wayAt(node, time)?.goal, isServed = range > 0 && stations >= 0 && setOf[node] !== stations;
  const now = [
    ["Group of", group < 0 ? null : data.names[group]],
    ["Position", place(pointOf(moment, node))],
    ["Goal", goal ? place(goal) : null],
    ["Speed", speeds[sample * count + node].toFixed(2) + " m/s"],
    ["Heading", east || north ? ((Math.atan2(north, east) * 180) / Math.PI).toFixed(0) + "°" : null],
    ["State", state[node] & FORCED ? "Forced" : "Free"],
    ["Links", range > 0 ? String(degree) : null],
    ["Blocked", range > 0 && sight ? String(blocked) : null],
    ["Station", isServed ? (data.names[stationOf(node, moment, show)] ?? "none") : null],
  ];
  return [
    ["Node", data.names[node]],
    ["Set", data.sets[setOf[node]].name],
    ...(isAbsent ? [["State", "absent"], ["Appears at", nextAppearance(node, frame)]] : now),
    ["Whole way", way.toFixed(1) + " m"],
    ["Mean speed", duration ? (way / duration).toFixed(2) + " m/s" : null],
    ["Time Forced", duration ? ((100 * forcedTime) / duration).toFixed(1) + " %" : null],
  ].filter(([, text]) => text !== null);
}
