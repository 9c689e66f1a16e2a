// Playing, and going to a time.

const player = { time: start, playing: false, lastTick: null, isRequested: false, selected: -1, found: [], message: "" };
const SECONDS_TO_PLAY = 30, RATES = [0.001, 0.01, 0.1, 0.25, 0.5, 1, 2, 5, 10, 20, 50, 100, 1000, 10000];
// Enough to tell two samples apart.
const DECIMALS = end - start > 5 ? Math.min(Math.max(Math.ceil(Math.log10((times.length - 1) / (end - start)) - 0.01), 1), 4) : 4;

const asClock = (time) => `${time.toFixed(DECIMALS)} s`;

function refresh() {
  if (!player.isRequested) requestAnimationFrame(tick);
  player.isRequested = true;
}

function setPlaying(playing) {
  if (playing && player.time >= end) player.time = start;
  Object.assign(player, { playing: playing && end > start, lastTick: null });
  element("play").textContent = player.playing ? "Pause" : "Play";
  keepClipInStep();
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

function goTo(time) {
  player.time = Math.min(Math.max(time, start), end);
  refresh();
}

// From between two samples, a step back goes to the earlier one.
function stepBy(samples) {
  const frame = frameAt(player.time), isBetween = player.time > times[frame] + SAME_TIME;
  setPlaying(false);
  goTo(times[Math.min(Math.max(frame + samples + (isBetween && samples < 0), 0), times.length - 1)]);
}

// From an event's name, "90", "90,5 s", "1:30" or "1:00:00". Otherwise NaN.
function timeOf(text) {
  const event = data.events.find(([name]) => name.toLowerCase() === text.toLowerCase());
  const parts = text.replace(/\s*s$/i, "").replace(/,(?!\d{3}$)/, ".").split(":");
  if (event) return event[1];
  return parts.length > 3 ? NaN : parts.reduce((time, part) => 60 * time + (part.trim() ? Number(part) : NaN), 0);
}

// Returns whether the text is a time.
function goToTyped(text) {
  const time = timeOf(text), isWithin = time >= start - SAME_TIME && time <= end + SAME_TIME;
  player.message = isWithin ? "" : `The trace runs from ${asClock(start)} to ${asClock(end)}.`;
  if (Number.isNaN(time)) player.message = "Type seconds, as in 90 or 1:30, or an event's name.";
  else setPlaying(false), goTo(time);
  return !Number.isNaN(time);
}
