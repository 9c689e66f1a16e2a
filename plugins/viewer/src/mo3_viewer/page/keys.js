// The keyboard. The page's list under "Keys" must agree with these.

const KEY_STEP = 40; // pixels
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const KEYS = {
  " ": () => setPlaying(!player.playing),
  ",": () => stepBy(-1),
  ".": () => stepBy(1),
  "+": () => zoom(1.25),
  "=": () => zoom(1.25),
  "-": () => zoom(0.8),
  0: resetView,
  v: switchView,
  n: () => selectNext(1),
  p: () => selectNext(-1),
  f: () => element("follow").click(),
  "/": () => element("find").select(),
  t: () => element("time").select(),
  Escape: () => select(-1),
};
const SCENE_KEYS = { Home: () => goTo(start), End: () => goTo(end), Enter: KEYS.n };

function listenToKeys() {
  let isTabbing = false;

  // One who has tabbed to a control expects the space bar to work it. One who has clicked it does not.
  function actionFor({ key, target, shiftKey }) {
    const isInScene = target === canvas || target === document.body;
    if (target.matches("[type=text]")) return key === "Escape" ? () => canvas.focus() : null;
    if (key === " ") return isTabbing && target.matches("button, select, summary, [type=checkbox]") ? null : KEYS[key];
    if (target.matches("select, [type=number]")) return null;
    if (isInScene && ARROWS[key]) return () => (shiftKey ? turn : pan)(...ARROWS[key].map((x) => x * KEY_STEP));
    return KEYS[key] ?? (isInScene ? SCENE_KEYS[key] : null);
  }

  document.addEventListener("pointerdown", () => (isTabbing = false));
  document.addEventListener("keydown", (event) => {
    isTabbing ||= event.key === "Tab";
    const action = event.ctrlKey || event.metaKey || event.altKey ? null : actionFor(event);
    if (!action) return;
    event.preventDefault();
    if (event.key === " ") canvas.focus(); // or the key's release would click the control
    action();
  });
}

// Enter hands the text to `take`. If that succeeds, the keys are the scene's again.
function listenToField(id, take) {
  element(id).addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.isComposing) return;
    const text = event.target.value.trim();
    if (!text || take(text)) {
      event.target.value = "";
      canvas.focus();
    }
    refresh();
  });
}
