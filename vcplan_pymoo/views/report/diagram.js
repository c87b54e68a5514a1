// Moves the train diagram, and picks its trips, by buttons, keys and pointers.
const diagram = byId("diagram");
const card = byId("trip");
const SHORTEST_S = 240;
const ZOOM = 1.6;
const PRINT_SIZE = [760, 440];
const wholeLine = (line) => [0, line.km.at(-1)];
// A whole day is a solid block on a phone.
const opening = timetable.opensClose || diagram.clientWidth < 560 ? timetable.close : timetable.whole;
const view = { line: timetable.lines[0], time: opening, km: wholeLine(timetable.lines[0]), byLoad: false };
let frame;
let highlight;
// The trip that was clicked or reached by a key. It comes back when the pointer leaves another.
let pinned = null;
let isDue = false;

function redraw() {
  isDue = false;
  frame = frameOf(view, diagram.clientWidth, diagram.clientHeight);
  highlight = add(drawDiagram(diagram, byId("diagram-legend"), view, frame), "path", { class: "picked" });
  byId("diagram-span").textContent = `${clock(view.time[0])} to ${clock(view.time[1])}`;
  // Until the stations are zoomed, a finger that moves up or down scrolls the page.
  diagram.style.touchAction = view.km[1] - view.km[0] < 0.999 * view.line.km.at(-1) ? "none" : "pan-y";
  show(pinned);
}

function redrawSoon() {
  if (!isDue) requestAnimationFrame(redraw);
  isDue = true;
}

// The span so many times closer, about the point at this share of it, and then moved by a share of itself.
function moved([from, to], [least, most], shortest, { closer = 1, about = 0.5, by = 0 }) {
  const length = clamp((to - from) / closer, Math.min(shortest, most - least), most - least);
  const start = clamp(from + about * (to - from - length) + by * length, least, most - length);
  return [start, start + length];
}

const limits = [Math.min(timetable.whole[0], timetable.close[0]), Math.max(timetable.whole[1], timetable.close[1])];
const moveTime = (how) => (view.time = moved(view.time, limits, SHORTEST_S, how));
const moveStations = (how) => (view.km = moved(view.km, wholeLine(view.line), (3 * view.line.km.at(-1)) / view.line.km.length, how));

function show(leg) {
  card.replaceChildren();
  card.hidden = !leg;
  highlight.setAttribute("d", leg ? pathOf(legsOn(view.line).filter((each) => each.trip === leg.trip), frame) : "");
  if (!leg) return;
  add(card, "b", {}, `Trip ${leg.trip.name}: ${leg.trip.lane?.name ?? "Empty run"}`);
  const list = add(card, "dl");
  for (const [term, text] of factsOf(leg.trip, leg.isPlace ? leg.call : undefined)) {
    add(list, "dt", {}, term);
    add(list, "dd", {}, text);
  }
  card.classList.toggle("left", frame.x(leg.leaves) > (frame.left + frame.right) / 2);
}

function spotOf(event) {
  const box = diagram.getBoundingClientRect();
  return { x: event.clientX - box.left, y: event.clientY - box.top };
}

const shareAcross = (x) => clamp((x - frame.left) / (frame.right - frame.left), 0, 1);

function distance({ x, y }, x1, y1, x2, y2) {
  const along = clamp(((x - x1) * (x2 - x1) + (y - y1) * (y2 - y1)) / ((x2 - x1) ** 2 + (y2 - y1) ** 2 || 1), 0, 1);
  return Math.hypot(x - x1 - along * (x2 - x1), y - y1 - along * (y2 - y1));
}

// The two trips of a convoy lie on one another. A pointer stays on the pinned one, and a click goes to the other.
function legAt(event, isClick = false) {
  const spot = spotOf(event);
  let nearest = null;
  let least = event.pointerType === "touch" ? 24 : 10;
  for (const leg of spot.x < frame.left ? [] : legsIn(view)) {
    const x = frame.x(leg.leaves);
    const y = frame.y(leg.from);
    const away = Math.min(distance(spot, frame.x(leg.comes), y, x, y), distance(spot, x, y, frame.x(leg.ends), frame.y(leg.to)));
    const handicap = leg.isCoupled && (leg.trip === pinned?.trip) === isClick ? 0.01 : 0;
    if (away + handicap < least) {
      least = away + handicap;
      nearest = leg;
    }
  }
  return nearest && { ...nearest, isPlace: true };
}

// In the order in which trips come onto the line. The view follows.
function stepTrip(by) {
  const isInLimits = (leg) => leg.ends >= limits[0] && leg.comes <= limits[1];
  const firsts = legsOn(view.line)
    .filter(isInLimits)
    .filter((leg, index, legs) => leg.trip !== legs[index - 1]?.trip)
    .sort((a, b) => a.leaves - b.leaves);
  if (!firsts.length) return;
  const now = firsts.findIndex((leg) => leg.trip === pinned?.trip);
  const next = now < 0 ? firsts.findIndex((leg) => leg.leaves >= view.time[0]) : clamp(now + by, 0, firsts.length - 1);
  pinned = firsts.at(next);
  const share = (pinned.leaves - view.time[0]) / (view.time[1] - view.time[0]);
  if (share < 0 || share > 0.9) moveTime({ by: share - 0.3 });
}

const ACTIONS = {
  in: () => moveTime({ closer: ZOOM }),
  out: () => moveTime({ closer: 1 / ZOOM }),
  earlier: () => moveTime({ by: -0.25 }),
  later: () => moveTime({ by: 0.25 }),
  taller: () => moveStations({ closer: ZOOM }),
  flatter: () => moveStations({ closer: 1 / ZOOM }),
  up: () => moveStations({ by: -0.25 }),
  down: () => moveStations({ by: 0.25 }),
  whole: () => Object.assign(view, { time: timetable.whole, km: wholeLine(view.line) }),
  close: () => (view.time = timetable.close),
  previous: () => stepTrip(-1),
  next: () => stepTrip(1),
  clear: () => (pinned = null),
};

function act(name) {
  ACTIONS[name]();
  redraw();
}

for (const button of document.querySelectorAll("[data-action]")) button.addEventListener("click", () => act(button.dataset.action));
onKeys(diagram, {
  "+": () => act("in"),
  "=": () => act("in"),
  "-": () => act("out"),
  ArrowLeft: () => act("earlier"),
  ArrowRight: () => act("later"),
  ArrowUp: (event) => act(event.shiftKey ? "up" : "previous"),
  ArrowDown: (event) => act(event.shiftKey ? "down" : "next"),
  Home: () => act("whole"),
  Escape: () => act("clear"),
});
diagram.addEventListener("focus", () => !pinned && diagram.matches(":focus-visible") && act("next"));
byId("diagram-colours").addEventListener("change", (event) => {
  view.byLoad = event.target.value === "load";
  redraw();
});
byId("diagram-line")?.addEventListener("change", (event) => {
  view.line = timetable.lines[event.target.selectedIndex];
  view.km = wholeLine(view.line);
  act("clear");
});

// One pointer that is down drags the view, and two pinch it. One that has hardly moved picks a trip.
const pointers = new Map();
let travelled = 0;

diagram.addEventListener("pointerdown", (event) => {
  if (event.button) return;
  travelled = pointers.size ? Infinity : 0;
  pointers.set(event.pointerId, spotOf(event));
  diagram.setPointerCapture(event.pointerId);
});
diagram.addEventListener("pointermove", (event) => {
  const before = pointers.get(event.pointerId);
  if (!before) return show(legAt(event) ?? pinned);
  const now = spotOf(event);
  const other = [...pointers.values()].find((spot) => spot !== before);
  pointers.set(event.pointerId, now);
  travelled += Math.hypot(now.x - before.x, now.y - before.y);
  if (other) {
    const apart = (spot) => Math.max(Math.hypot(spot.x - other.x, spot.y - other.y), 1);
    moveTime({ closer: apart(now) / apart(before), about: shareAcross(other.x) });
  } else {
    moveTime({ by: (before.x - now.x) / (frame.right - frame.left) });
    moveStations({ by: (before.y - now.y) / (frame.bottom - frame.top) });
  }
  redrawSoon();
});
diagram.addEventListener("pointerup", (event) => {
  if (!pointers.delete(event.pointerId) || travelled > 8) return;
  pinned = legAt(event, true);
  show(pinned);
  // On a narrow screen it lies under the diagram.
  if (pinned && getComputedStyle(card).position === "static") card.scrollIntoView({ block: "nearest" });
});
diagram.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
diagram.addEventListener("pointerleave", () => show(pinned));
diagram.addEventListener("dblclick", (event) => {
  moveTime({ closer: ZOOM ** 2, about: shareAcross(spotOf(event).x) });
  redraw();
});
// The wheel alone scrolls the page. A pinch on a touchpad comes as the wheel with Ctrl.
function onWheel(event) {
  if (event.ctrlKey || event.metaKey) moveTime({ closer: ZOOM ** clamp(-event.deltaY / 50, -1, 1), about: shareAcross(spotOf(event).x) });
  else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) moveTime({ by: event.deltaX / (frame.right - frame.left) });
  else return;
  event.preventDefault();
  redrawSoon();
}
diagram.addEventListener("wheel", onWheel, { passive: false });

// Paper cannot be zoomed, so it has every line: all of a day by route, and the hours in view by load.
function drawForPrint() {
  const sheets = byId("diagram-print");
  sheets.replaceChildren();
  const isWhole = view.time[1] - view.time[0] >= timetable.whole[1] - timetable.whole[0];
  const near = isWhole ? timetable.close : view.time;
  for (const line of timetable.lines) {
    for (const [time, byLoad] of [[timetable.isDay ? timetable.whole : near, false], [near, true]]) {
      const figure = add(sheets, "figure");
      const where = timetable.lines.length > 1 ? `Line ${line.name}, ` : "";
      add(figure, "figcaption", {}, `${where}${clock(time[0])} to ${clock(time[1])}, by ${byLoad ? "load" : "route"}`);
      const own = { line, time, km: wholeLine(line), byLoad };
      drawDiagram(add(figure, "svg"), add(figure, "p", { class: "keys" }), own, frameOf(own, ...PRINT_SIZE));
    }
  }
}
addEventListener("beforeprint", drawForPrint);
addEventListener("afterprint", () => byId("diagram-print").replaceChildren());
new ResizeObserver(() => diagram.clientWidth && diagram.clientWidth !== frame.width && redrawSoon()).observe(diagram.parentElement);
redraw();
