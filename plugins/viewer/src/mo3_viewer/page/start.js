// Filling the controls, and connecting them.

const NARROW = 700; // pixels

// A mark under the slider for each event, which jumps there.
function markEvents() {
  for (const event of data.events) {
    const mark = element("events").appendChild(make("button", "▲"));
    mark.title = mark.ariaLabel = describeEvent(event);
    mark.style.left = `${(100 * (event[1] - start)) / (end - start || 1)}%`;
    mark.addEventListener("click", () => goTo(event[1]));
  }
}

function offerRanges() {
  const labels = data.sets.map((set, index) => {
    const label = make("label", `Range of ${nameOfSet(set, index)} `);
    label.append(Object.assign(element("range").cloneNode(), { id: `range-${index}`, value: data.ranges[index] }), " m");
    return label;
  });
  element("range").parentElement.replaceWith(...labels);
}

function fillControls() {
  document.title = element("title").textContent = data.title;
  element("note").textContent = data.note;
  element("range").value = data.range || "";
  if (data.ranges) offerRanges();
  element("total").textContent = `of ${asClock(end)}`;
  element("sight").checked = data.lineOfSight;
  data.sets.forEach((set, index) => set.name && element("stations").append(new Option(set.name, index)));
  element("stations").value = data.stations;
  const offered = { goals: marks, poles: dimensions === 3, sight: data.obstacles.length, stations: data.sets.some((set) => set.name) };
  for (const [name, isOffered] of Object.entries(offered)) element(name).parentElement.hidden = !isOffered;
  element("colour").value = data.sets.length > 1 ? "set" : layouts.some((x) => x.groups.some((group) => group >= 0)) ? "group" : "node";
  data.sets.slice(0, COLOURS.length).forEach((set, index) => {
    element("legend").appendChild(make("div", nameOfSet(set, index))).style.setProperty("--colour", COLOURS[index]);
  });
  element("names").append(...data.sets.filter((set) => set.name).map((set) => new Option(set.name)));
  element("above").hidden = dimensions === 2;
  element("record").hidden = !clipType;
  element("layers").open = innerWidth > NARROW;
  element("rate").append(...RATES.map((rate) => new Option(`${rate}×`, rate)));
  element("rate").value = RATES.findLast((rate) => rate <= (end - start) / SECONDS_TO_PLAY) ?? RATES[0];
  for (const id of ["play", "back", "on", "scrub", "time", "record"]) element(id).disabled = end === start;
  markEvents();
}

function connectControls() {
  const clicks = {
    play: KEYS[" "],
    back: KEYS[","],
    on: KEYS["."],
    fit: resetView,
    above: switchView,
    png: () => savePicture("png"),
    svg: () => savePicture("svg"),
    record: switchClip,
  };
  for (const [id, action] of Object.entries(clicks)) element(id).addEventListener("click", action);
  element("scrub").addEventListener("input", (event) => goTo(start + event.target.value * (end - start)));
  document.addEventListener("input", refresh);
  document.addEventListener("change", refresh);
  listenToField("find", find);
  listenToField("time", goToTyped);
  listenToPointer();
  listenToKeys();
  new ResizeObserver(resizeView).observe(canvas);
}

fillControls();
connectControls();
resetView();
resizeView();
render();
