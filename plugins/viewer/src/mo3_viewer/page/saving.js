// Taking things away: the view as a picture, and what is played as a clip.

const PICTURE_WIDTH = 3000, CLIP_WIDTH = 1920; // pixels; the first is 300 dpi across a page
const CLIP_TYPES = ["video/mp4;codecs=avc1", "video/webm;codecs=vp9", "video/webm", "video/mp4"]; // Slides take the first best.
const clipType = CLIP_TYPES.find((type) => globalThis.MediaRecorder?.isTypeSupported(type));
let clip = null;

function download(blob, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// With the time and the legend, which the page has beside the scene.
function drawToKeep(pen, moment, show) {
  pen.fillStyle = "#ffffff";
  pen.fillRect(0, 0, camera.width, camera.height);
  pen.lineWidth = 1;
  drawBackdrop(pen, show.obstacles);
  drawMoment(pen, moment, { ...show, found: [] });
  const legend = show.colour === "set" ? data.sets.slice(0, COLOURS.length) : [];
  pen.font = "14px system-ui, sans-serif";
  [`t = ${asClock(moment.time)}`, ...legend.map(nameOfSet)].forEach((text, row) => {
    if (row) {
      pen.moveTo(21, 19 + 20 * row);
      pen.arc(16, 19 + 20 * row, 5, 0, 2 * Math.PI);
      paint(pen, COLOURS[row - 1], "");
    }
    pen.fillStyle = "#222222";
    pen.fillText(text, row ? 26 : 12, 24 + 20 * row);
  });
}

function savePicture(kind) {
  const name = `${data.title}-${player.time.toFixed(DECIMALS)}s.${kind}`, surface = document.createElement("canvas");
  const pen = kind === "svg" ? new SvgPen(camera.width, camera.height) : freshPen(surface, PICTURE_WIDTH / Math.max(camera.width, camera.height));
  drawToKeep(pen, momentAt(player.time), whatToShow());
  if (kind === "svg") download(new Blob([String(pen)], { type: "image/svg+xml" }), name);
  else surface.toBlob((blob) => download(blob, name));
}

// It plays from here, and records until it is stopped or the trace ends.
function switchClip() {
  if (clip) return clip.recorder.stop();
  const density = Math.min(CLIP_WIDTH / Math.max(camera.width, camera.height), 2), parts = [];
  const [width, height] = [camera.width, camera.height].map((x) => 2 * Math.ceil((x * density) / 2)); // Codecs need even sizes.
  const surface = Object.assign(document.createElement("canvas"), { width, height }), pen = surface.getContext("2d");
  const recorder = new MediaRecorder(surface.captureStream(30), { mimeType: clipType, videoBitsPerSecond: 8e6 });
  recorder.addEventListener("dataavailable", (event) => parts.push(event.data));
  recorder.addEventListener("stop", () => {
    const video = new Blob(parts, { type: clipType });
    if (video.size) download(video, `${data.title}.${clipType.includes("mp4") ? "mp4" : "webm"}`);
    player.message = video.size ? "" : "Nothing was recorded. Play more slowly, or from an earlier time.";
    [clip, element("record").textContent] = [null, "Record"];
    refresh();
  });
  recorder.start();
  [clip, element("record").textContent] = [{ recorder, pen }, "Stop and save"];
  setPlaying(true);
}

function addToClip(moment, show) {
  if (!clip) return;
  const { width, height } = clip.pen.canvas, density = Math.max(width / camera.width, height / camera.height);
  clip.pen.setTransform(density, 0, 0, density, 0, 0);
  drawToKeep(clip.pen, moment, show);
}

// The last frame needs a moment to get into the clip.
function keepClipInStep() {
  const recorder = clip?.recorder;
  if (!recorder || recorder.state === "inactive") return;
  if (player.time >= end) setTimeout(() => recorder.state !== "inactive" && recorder.stop(), 300);
  else recorder[player.playing ? "resume" : "pause"]();
}
