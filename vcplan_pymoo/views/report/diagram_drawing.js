// Draws a view of the train diagram: a line, a span of time, a span of km, and whether colours are loads.
const TICK_STEPS_S = [10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 14400, 21600];
// Darker is fuller, whatever colours the reader can tell apart.
const LOAD_COLOURS = ["#fdc527", "#f89540", "#e66c5c", "#c5407e", "#8b0aa5", "#2a0593"];
const LOAD_STEP = clamp(Math.round((20 * timetable.maxLoad) / LOAD_COLOURS.length) / 20, 0.2, 0.5);
const CASING_OF_LOADS = "#a9d8f5";
const NAME_ROOM = 12;
const MARKS = {
  join: { legend: "Units join", shape: "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0", fill: timetable.convoyColour },
  part: { legend: "Units part", shape: "m-3-3l6 6m0-6l-6 6", fill: "none" },
  stop: { legend: "Stop of an express", shape: "m-2 0a2 2 0 1 0 4 0a2 2 0 1 0-4 0", fill: "#fff" },
  held: { legend: "Held while another train passes", shape: "m-6 0a6 6 0 1 0 12 0a6 6 0 1 0-12 0", fill: "none" },
  passing: { legend: "Passing place", shape: "m-4 0l4-4l4 4l-4 4z", fill: "#fff" },
};

function frameOf(view, width, height) {
  const left = width < 560 ? 92 : 160;
  const right = width - 8;
  const top = 26;
  const bottom = height - 10;
  const x = (time) => left + ((time - view.time[0]) / (view.time[1] - view.time[0])) * (right - left);
  const y = (km) => top + ((km - view.km[0]) / (view.km[1] - view.km[0])) * (bottom - top);
  return { width, height, left, right, top, bottom, x, y };
}

const legsIn = (view) => legsOn(view.line).filter((leg) => leg.ends >= view.time[0] && leg.comes <= view.time[1]);

function pathOf(legs, { x, y }) {
  const point = (time, km) => `${x(time).toFixed(1)} ${y(km).toFixed(1)}`;
  return legs
    .map((leg, index) => {
      const before = legs[index - 1];
      const goesOn = before?.trip === leg.trip && before.call === leg.call - 1 && before.to === leg.from;
      return `${goesOn ? "" : `M${point(leg.comes, leg.from)}`}L${point(leg.leaves, leg.from)}L${point(leg.ends, leg.to)}`;
    })
    .join("");
}

// Strokes of a higher layer are drawn on top.
function lookOf({ trip, call }, byLoad) {
  if (!trip.lane) return { legend: "Empty run", colour: "#000", dashes: "1.5 3", layer: -1 };
  if (!byLoad) {
    const { legend, colour, isExpress } = trip.lane;
    return { legend, colour, dashes: isExpress ? "7 2" : "none", layer: timetable.lanes.indexOf(trip.lane) };
  }
  const layer = Math.min(Math.floor(loadOf(trip, call) / LOAD_STEP), LOAD_COLOURS.length - 1);
  const legend = layer < LOAD_COLOURS.length - 1 ? `Under ${percent((layer + 1) * LOAD_STEP)} full` : `${percent(layer * LOAD_STEP)} or more`;
  return { legend, colour: LOAD_COLOURS[layer], dashes: "none", layer };
}

// One path for all legs that look alike, as thousands of elements would be slow to move.
function strokesOf(legs, byLoad) {
  const strokes = new Map();
  for (const leg of legs) {
    leg.looks ??= [];
    const look = (leg.looks[+byLoad] ??= lookOf(leg, byLoad));
    const key = look.layer * (longestTrain + 1) + leg.trip.cars;
    if (!strokes.has(key)) strokes.set(key, { ...look, cars: leg.trip.cars, legs: [] });
    strokes.get(key).legs.push(leg);
  }
  return [...strokes.values()].sort((a, b) => a.layer - b.layer);
}

function* marksOf(leg) {
  const { trip, call } = leg;
  if (leg.isCoupled && !trip.coupled.includes(call - 1) && call > 0) yield ["join", leg.leaves, leg.from];
  if (leg.isCoupled && !trip.coupled.includes(call + 1) && call < trip.stations.length - 2) yield ["part", leg.ends, leg.to];
  if (trip.lane?.isExpress && !trip.passed.includes(trip.stations[call])) yield ["stop", leg.leaves, leg.from];
  if (leg.isOvertaken) yield ["held", (leg.comes + leg.leaves) / 2, leg.from];
}

function drawTimes(svg, view, frame) {
  const least = ((view.time[1] - view.time[0]) * 62) / (frame.right - frame.left);
  const step = TICK_STEPS_S.find((each) => each >= least) ?? DAY_S / 2;
  for (let time = Math.ceil(view.time[0] / step) * step; time <= view.time[1]; time += step) {
    const x = frame.x(time);
    add(svg, "line", { class: "grid", x1: x, x2: x, y1: frame.top - 6, y2: frame.bottom });
    const anchor = x > frame.width - 24 ? "end" : "middle";
    add(svg, "text", { class: "time", x, y: frame.top - 12, "text-anchor": anchor }, clock(time, step < 60));
  }
}

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "11px system-ui, sans-serif";

function fitted(name, width) {
  const letters = [...name];
  let text = name;
  while (letters.pop() && ruler.measureText(text).width > width) text = `${letters.join("")}…`;
  return text;
}

// Where not all names fit, the ends come first, and then the stations at which trains can turn.
function drawStations(svg, { line }, frame) {
  const last = line.stations.length - 1;
  const rank = (place) => (place % last === 0 ? 0 : timetable.turnbacks.includes(line.stations[place]) ? 1 : 2);
  const named = [];
  for (const place of [...line.stations.keys()].sort((a, b) => rank(a) - rank(b))) {
    const y = frame.y(line.km[place]);
    if (y < frame.top - 1 || y > frame.bottom + 1 || named.some((other) => Math.abs(other - y) < NAME_ROOM)) continue;
    named.push(y);
    const text = fitted(timetable.stations[line.stations[place]], frame.left - 9);
    add(svg, "line", { class: "grid", x1: frame.left, x2: frame.right, y1: y, y2: y });
    add(svg, "text", { class: "station", x: frame.left - 7, y: y + 4, "text-anchor": "end" }, text);
  }
}

function addKey(legend, text, attributes) {
  const entry = add(legend, "span");
  add(add(entry, "svg", { viewBox: "0 0 24 14", "aria-hidden": true }), "path", { d: "M0 7H24", fill: "none", ...attributes });
  entry.append(text);
}

// Returns the layer that holds the trains. It is an inner svg, which cuts off what lies outside the view.
function drawDiagram(svg, legend, view, frame) {
  svg.replaceChildren();
  legend.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${frame.width} ${frame.height}`);
  drawTimes(svg, view, frame);
  drawStations(svg, view, frame);
  const box = { x: frame.left, y: frame.top - 6, width: frame.right - frame.left, height: frame.bottom - frame.top + 12 };
  const layer = add(svg, "svg", { ...box, viewBox: Object.values(box).join(" "), class: "trains", fill: "none" });
  const legs = legsIn(view);
  // Lines get thinner where they would merge.
  const room = clamp(box.width / new Set(legs.map((leg) => leg.trip)).size / 7, 0.4, 1.3);
  const coupled = legs.filter((leg) => leg.isCoupled);
  const casing = { stroke: view.byLoad ? CASING_OF_LOADS : timetable.convoyColour, "stroke-width": 7 * room };
  if (coupled.length) add(layer, "path", { d: pathOf(coupled, frame), class: "convoy", ...casing });
  const keys = new Map();
  for (const stroke of strokesOf(legs, view.byLoad)) {
    const look = { stroke: stroke.colour, "stroke-dasharray": stroke.dashes };
    const width = room * (0.8 + 1.5 * (stroke.cars / longestTrain) ** 2);
    add(layer, "path", { d: pathOf(stroke.legs, frame), "stroke-width": width, ...look });
    keys.set(stroke.legend, { ...look, "stroke-width": 2.5 });
  }
  if (coupled.length) keys.set("In a convoy", { ...casing, "stroke-width": 7 });
  for (const [kind, points] of Object.entries(pointsOfMarks(view, frame, room > 0.5 ? legs : []))) {
    const look = { stroke: "#000", "stroke-width": 1.2, fill: MARKS[kind].fill };
    add(kind === "passing" ? svg : layer, "path", { d: points.map((point) => `M${point}${MARKS[kind].shape}`).join(""), ...look });
    keys.set(MARKS[kind].legend, { ...look, d: `M12 7${MARKS[kind].shape}` });
  }
  for (const [text, look] of keys) addKey(legend, text, look);
  return layer;
}

function pointsOfMarks({ line }, frame, legs) {
  const points = {};
  for (const leg of legs) {
    for (const [kind, time, km] of marksOf(leg)) (points[kind] ??= []).push(`${frame.x(time).toFixed(1)} ${frame.y(km).toFixed(1)}`);
  }
  line.stations.forEach((station, place) => {
    const y = frame.y(line.km[place]);
    const isInView = y >= frame.top - 1 && y <= frame.bottom + 1;
    if (isInView && timetable.passing.includes(station)) (points.passing ??= []).push(`${frame.left} ${y}`);
  });
  return points;
}
