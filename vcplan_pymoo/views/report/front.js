// The charts and the table of the alternatives, and the service of the one that is picked.
const { stations, lines, turnbacks, colours, textColumns, axes, plans, shared } = dataOf("front-data");
const rows = [...byId("plans").tBodies[0].rows];
const headings = [...byId("plans").tHead.rows[0].cells];
const charts = [];
const WIDTH = 360, HEIGHT = 290, LEFT = 74, RIGHT = 22, TOP = 10, BOTTOM = 44;
const STAR = "M0-10L2.9-4L9.5-3.1L4.8 1.5L5.9 8.1L0 5L-5.9 8.1L-4.8 1.5L-9.5-3.1L-2.9-4Z";
let selected = 0;

const nameOf = (index) => rows[index].querySelector("b")?.textContent ?? "An alternative";

function scale(objective, start, end) {
  const values = plans.map((plan) => plan.values[objective]);
  const least = Math.min(...values), most = Math.max(...values);
  const margin = (most - least) * 0.07 || most * 0.05 || 1;
  const low = least - margin, high = most + margin;
  const rough = Math.max((high - low) / (start > end ? 7 : 5), axes[objective].whole ? 1 : 0), power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const ticks = [];
  for (let tick = Math.ceil(low / step) * step; tick <= high; tick += step) ticks.push(tick);
  return { ticks, at: (value) => start + ((value - low) / (high - low)) * (end - start) };
}

function tickLabel(value, axis) {
  if (axis.share) return `${+(100 * value).toPrecision(4)}%`;
  return value >= 1e6 ? `${+(value / 1e6).toPrecision(4)}M` : value.toLocaleString("en", { maximumFractionDigits: 6 });
}

function drawChart(across, up) {
  const label = `${axes[up].label} against ${axes[across].label}`;
  const svg = add(byId("charts"), "svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "application", tabindex: 0, "aria-label": label });
  const floor = HEIGHT - BOTTOM, x = scale(across, LEFT, WIDTH - RIGHT), y = scale(up, floor, TOP);
  for (const tick of x.ticks) {
    add(svg, "line", { class: "grid", x1: x.at(tick), x2: x.at(tick), y1: TOP, y2: floor });
    add(svg, "text", { x: x.at(tick), y: floor + 16, "text-anchor": "middle" }, tickLabel(tick, axes[across]));
  }
  for (const tick of y.ticks) {
    add(svg, "line", { class: "grid", x1: LEFT, x2: WIDTH - RIGHT, y1: y.at(tick), y2: y.at(tick) });
    add(svg, "text", { x: LEFT - 5, y: y.at(tick) + 4, "text-anchor": "end" }, tickLabel(tick, axes[up]));
  }
  add(svg, "text", { x: (LEFT + WIDTH - RIGHT) / 2, y: HEIGHT - 8, "text-anchor": "middle" }, axes[across].label);
  add(svg, "text", { transform: `translate(12 ${floor / 2}) rotate(-90)`, "text-anchor": "middle" }, axes[up].label);

  const spots = plans.map((plan) => [x.at(plan.values[across]), y.at(plan.values[up])]);
  // Backwards, so that the recommendation and the baseline lie on top.
  for (let index = plans.length - 1; index >= 0; index--) {
    const common = { transform: `translate(${spots[index].join(" ")})`, "data-plan": index };
    const [shape, own] = [
      ["path", { class: "point chosen", d: STAR }],
      ["rect", { class: "point baseline", x: -5, y: -5, width: 10, height: 10 }],
    ][index] ?? ["circle", { class: "point", r: plans.length > 150 ? 2.5 : 4.5 }];
    add(add(svg, shape, { ...common, ...own }), "title", {}, rows[index].querySelector("b") ? nameOf(index) : rows[index].cells[0].textContent);
  }
  // A finger is wider than a point, so a click beside one takes the nearest.
  svg.addEventListener("click", (event) => {
    const spot = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    const distances = spots.map(([px, py]) => Math.hypot(px - spot.x, py - spot.y));
    select(Number(event.target.dataset.plan ?? distances.indexOf(Math.min(...distances))));
  });
  const orderBy = (objective) => [...plans.keys()].sort((a, b) => plans[a].values[objective] - plans[b].values[objective]);
  onKeys(svg, {
    ArrowLeft: () => step(orderBy(across), -1),
    ArrowRight: () => step(orderBy(across), 1),
    ArrowDown: () => step(orderBy(up), -1),
    ArrowUp: () => step(orderBy(up), 1),
    Home: () => select(0),
  });
  charts.push({ spots, ring: add(svg, "circle", { class: "ring", r: 12 }) });
}

function drawRoutes(routes) {
  byId("selected-routes").replaceChildren();
  routes.forEach(([caption, line, first, last], index) => {
    const at = (place) => `${(100 * place) / (lines[line].length - 1)}%`;
    const svg = add(add(byId("selected-routes"), "div", { class: "route" }, caption), "svg", { "aria-hidden": true });
    const look = { y1: 8, y2: 8, stroke: colours[index % colours.length], "stroke-width": 8, "stroke-linecap": "round" };
    add(svg, "line", { x1: 0, x2: "100%", y1: 8, y2: 8, stroke: "#bbb" });
    add(svg, "line", { x1: at(first), x2: at(last), ...look });
    lines[line].forEach((station, place) => {
      if (!turnbacks.includes(station)) return;
      const dot = add(svg, "circle", { cx: at(place), cy: 8, r: 2.5, fill: "#fff", stroke: "#555" });
      add(dot, "title", {}, stations[station]);
    });
  });
}

function listService(service) {
  byId("selected-service").replaceChildren();
  const table = add(byId("selected-service"), "table");
  service.forEach((cells, number) => {
    const row = add(table, "tr");
    cells.forEach((cell, column) => add(row, number ? "td" : "th", column < textColumns ? { class: "text" } : {}, cell));
  });
}

function select(index) {
  const listed = (name) => plans[index][name].map((place) => shared[place]);
  byId("selected-title").textContent = nameOf(index);
  byId("selected-sentences").textContent = listed("sentences").join(" ");
  byId("selected-figures").replaceChildren();
  for (const cell of [...rows[index].cells].slice(1)) {
    const figure = add(byId("selected-figures"), "div");
    add(figure, "dt", {}, headings[cell.cellIndex].textContent);
    add(figure, "dd", {}, cell.textContent);
  }
  listService(listed("service"));
  drawRoutes(listed("routes"));
  for (const { spots, ring } of charts) ring.setAttribute("transform", `translate(${spots[index].join(" ")})`);
  // Only the selected row is a stop for the Tab key.
  const hasFocus = document.activeElement === rows[selected];
  for (const name of ["aria-current", "tabindex"]) rows[selected].removeAttribute(name);
  rows[index].setAttribute("aria-current", true);
  rows[index].tabIndex = 0;
  if (hasFocus) rows[index].focus();
  selected = index;
}

function step(order, by) {
  select(order[clamp(order.indexOf(selected) + by, 0, order.length - 1)]);
}

function sortBy(column) {
  const sign = headings[column].getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const heading of headings) heading.removeAttribute("aria-sort");
  headings[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const compare = column
    ? (a, b) => plans[a].values[column - 1] - plans[b].values[column - 1]
    : (a, b) => rows[a].cells[0].textContent.localeCompare(rows[b].cells[0].textContent, "en", { numeric: true });
  const sorted = [...rows.keys()].sort((a, b) => sign * compare(a, b)).map((index) => rows[index]);
  byId("plans").tBodies[0].append(...sorted);
}

axes.forEach((_, across) => axes.slice(0, across).forEach((_, up) => drawChart(across, up)));
headings.forEach((heading, column) => heading.addEventListener("click", () => sortBy(column)));
rows.forEach((row, index) => row.addEventListener("click", () => {
  select(index);
  row.focus();
}));
const listedOrder = () => [...byId("plans").tBodies[0].rows].map((row) => Number(row.dataset.plan));
onKeys(byId("plans").tBodies[0], {
  ArrowUp: () => step(listedOrder(), -1),
  ArrowDown: () => step(listedOrder(), 1),
  Home: () => step(listedOrder(), -Infinity),
  End: () => step(listedOrder(), Infinity),
});
select(0);
