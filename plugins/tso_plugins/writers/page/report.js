"use strict";
// Names from the input reach the page only as text nodes, never as markup.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const map = byId("map");
const SHADES = 16; // roads of one shade share a path, which keeps a large map quick
const HOVER_PIXELS = 9;

const amount = (value) => value.toLocaleString("en", { maximumSignificantDigits: 6 });
const small = (share) => `${Number((100 * share).toPrecision(2))}%`;

function percent(share) { // never rounded to certainty
  if (share > 0 && share < 0.0005) return "<0.1%";
  return share < 1 && share >= 0.9995 ? ">99.9%" : `${(100 * share).toFixed(1)}%`;
}

function add(parent, tag, ...children) {
  const element = parent.appendChild(document.createElement(tag));
  element.append(...children);
  return element;
}

function addShape(parent, tag, attributes) {
  const element = parent.appendChild(document.createElementNS(map.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function block(className, style) {
  const element = document.createElement("div");
  element.className = className;
  Object.assign(element.style, style);
  return element;
}

function addRow(table, ...cells) {
  const row = add(byId(table), "tr");
  for (const cell of cells) add(row, "td", cell);
}

// The side panel

function showFigures({ value, standardError, reachable, bound, method, gap, survivors }) {
  const figure = (name, text) => {
    add(byId("figures"), "dt", name);
    add(byId("figures"), "dd", text);
  };
  figure("Expected reward", amount(value));
  if (standardError !== null) figure("Standard error", standardError.toPrecision(2));
  if (reachable) figure("Share of reward", `${percent(value / reachable)} of ${amount(reachable)}`);
  if (bound === null) {
    figure("Upper bound", "none proven");
  } else {
    const digit = 10 ** (Math.floor(Math.log10(bound || 1)) - 5); // a bound is rounded up, to stay true
    figure("Upper bound", `${amount(gap < 1e-9 ? value : Math.ceil(bound / digit - 1e-3) * digit)} (${method})`);
    figure("Gap to the best plan", gap < 1e-9 ? "none: optimal" : `at most ${Math.ceil(1000 * gap) / 10}%`);
  }
  figure("Expected survivors", `${survivors.toFixed(2)} of ${data.routes.length}`);
}

function showOutcomes({ runs, losing, quantiles }) {
  const bar = (share) => block("bar", { width: `${100 * share}%` });
  const exactly = losing.slice(1).map((more, lost) => losing[lost] - more);
  const most = Math.max(...exactly);
  exactly.forEach((share, lost) => addRow("losses", lost, bar(share / most), percent(share), percent(losing[lost])));
  const best = quantiles.at(-1)[1] || 1;
  for (const [share, reward] of quantiles) addRow("rewards", small(share), bar(reward / best), amount(reward));
  byId("runs").textContent = `From ${runs.toLocaleString("en")} simulated missions.`;
}

function showSwitches() {
  const boxes = data.routes.map((route, robot) => {
    const label = document.createElement("label");
    const box = Object.assign(add(label, "input"), { type: "checkbox", checked: true });
    label.append(block("swatch", { background: route.color }), route.name);
    addRow("robots", label, percent(route.survival), route.length === null ? "–" : amount(route.length));
    return box;
  });
  const update = () => boxes.forEach((box, robot) => {
    for (const shape of [lines[robot], footprints[robot]]) if (shape) shape.style.display = box.checked ? "" : "none";
  });
  byId("robots").onchange = update;
  for (const [id, checked] of [["all", true], ["none", false]]) {
    byId(id).onclick = () => {
      boxes.forEach((box) => (box.checked = checked));
      update();
    };
  }
}

// The map. Points are x and y by turns; a single point draws as a dot, or with square caps as a diamond.

const outline = (points) => `M${points.join(" ")}${points.length === 2 ? "l0.25 0.25" : ""}`;
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

function drawGroups(items, styleOf, parent = byId("world")) {
  const groups = new Map();
  for (const item of items) {
    const style = JSON.stringify(styleOf(item));
    if (!groups.has(style)) groups.set(style, []);
    groups.get(style).push(outline(item.points));
  }
  for (const [style, lines] of groups) addShape(parent, "path", { ...JSON.parse(style), d: lines.join("") });
}

function shade(share, { colors, top = 1 } = data.shading) {
  const place = (Math.round(SHADES * Math.min(1, share / (top || 1))) / SHADES) * (colors.length - 1);
  const below = Math.min(Math.floor(place), colors.length - 2);
  const channel = (color, at) => parseInt(color.slice(at, at + 2), 16);
  const mix = (at) => (below + 1 - place) * channel(colors[below], at) + (place - below) * channel(colors[below + 1], at);
  return `rgb(${[1, 3, 5].map((at) => Math.round(mix(at)))})`;
}

function drawRisk() {
  const { meaning, top, colors } = data.shading;
  const layer = addShape(byId("world"), "g", { id: "shading" });
  const safestFirst = (items) => items.filter((item) => "loss" in item).sort((a, b) => a.loss - b.loss);
  const width = clamp(220 / Math.sqrt(data.roads.length), 1.5, 10);
  const closed = { stroke: "#a01c1c", "stroke-width": 1.5, "stroke-dasharray": "2 4" };
  const roadStyle = ({ loss }) => (loss === null ? closed : { stroke: shade(loss), "stroke-width": width });
  drawGroups(safestFirst(data.roads), roadStyle, layer);
  const halo = clamp(500 / Math.sqrt(data.sites.length), 8, 50);
  if (top) drawGroups(safestFirst(data.sites), ({ loss }) => ({ stroke: shade(loss ?? top), "stroke-width": halo }), layer);
  byId("risk").hidden = !top;
  byId("meaning").textContent = meaning;
  byId("top").textContent = small(top);
  byId("ramp").style.background = `linear-gradient(to right, ${colors})`;
}

function drawSites() {
  const sites = data.sites.filter((site) => site.size);
  const largest = clamp(150 / Math.sqrt(sites.length), 3, 11);
  const dot = (stroke, site, less = 0) => ({
    stroke,
    "stroke-width": Math.round(largest * Math.sqrt(0.25 + 0.75 * site.size)) - less,
  });
  const leftOut = (site) => ["not chosen", "already collected"].includes(site.reason);
  drawGroups(sites, (site) => dot(!site.reason ? "#222" : leftOut(site) ? "#555" : "#b5b5b5", site));
  drawGroups(sites.filter(leftOut), (site) => dot("white", site, 2));
  byId("marks").hidden = !sites.length;
}

function drawTargets() {
  const layer = addShape(byId("world"), "g", { id: "targets" });
  const largest = clamp(160 / Math.sqrt(data.targets.length), 3, 11);
  const width = (target) => Math.round(largest * Math.sqrt(0.3 + 0.7 * target.size));
  drawGroups(data.targets, (target) => ({ stroke: "#666", "stroke-width": width(target) + 1 }), layer);
  drawGroups(data.targets, (target) => ({ stroke: shade(target.reach, data.success), "stroke-width": width(target) - 0.5 }), layer);
  byId("found").hidden = !data.targets.length;
  byId("success").textContent = data.success.target;
  byId("found-ramp").style.background = `linear-gradient(to right, ${data.success.colors})`;
}

function drawFootprints() {
  return data.routes.map(({ footprint, color }) => footprint && addShape(byId("world"), "path", {
    class: "footprint", d: footprint.lines.map(outline).join(""), stroke: color, "stroke-width": 2 * footprint.radius,
  }));
}

function drawRoutes() {
  return data.routes.map(({ points, color }) =>
    addShape(byId("world"), "path", { class: "route", d: outline(points), stroke: color, "stroke-width": 2.2 }));
}

function drawEnds() {
  const marks = new Map();
  for (const { points } of data.routes) marks.set(String(points.slice(-2)), "■");
  for (const { points } of data.routes) marks.set(String(points.slice(0, 2)), "★");
  return [...marks].map(([place, mark]) => {
    const element = addShape(map, "text", {});
    element.textContent = mark;
    return [element, place.split(",").map(Number)];
  });
}

drawRisk();
const footprints = drawFootprints();
drawTargets();
const lines = drawRoutes();
drawSites();
const ends = drawEnds();
const highlight = addShape(byId("world"), "path", { stroke: "#1d2329", "stroke-opacity": 0.35 });

// Pan and zoom: a point of the map shows at (x, y) + scale * point.

const view = { x: 0, y: 0, scale: 1, fitted: 1 };

function moveTo(changes) {
  const { x, y, scale } = Object.assign(view, changes);
  byId("world").setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
  lines.forEach((line, robot) => { // each to its own side, so that routes along one road all show
    const angle = (2 * Math.PI * robot) / lines.length + 0.45;
    const shift = lines.length > 1 ? 2 / scale : 0;
    line.setAttribute("transform", `translate(${shift * Math.cos(angle)} ${shift * Math.sin(angle)})`);
  });
  for (const [mark, at] of ends) mark.setAttribute("transform", `translate(${x + scale * at[0]} ${y + scale * at[1]})`);
}

function fit() {
  const [width, height] = data.view;
  const scale = Math.min(map.clientWidth / width, map.clientHeight / height);
  moveTo({ x: (map.clientWidth - scale * width) / 2, y: (map.clientHeight - scale * height) / 2, scale, fitted: scale });
}

const pan = (dx, dy) => moveTo({ x: view.x + dx, y: view.y + dy });

function zoom(factor, [x, y] = [map.clientWidth / 2, map.clientHeight / 2]) {
  const scale = clamp(view.scale * factor, view.fitted / 50, view.fitted * 200);
  moveTo({ x: x - ((x - view.x) * scale) / view.scale, y: y - ((y - view.y) * scale) / view.scale, scale });
}

// Hovering

function distanceTo(points, x, y) {
  let least = Math.hypot(points[0] - x, points[1] - y);
  for (let i = 2; i < points.length; i += 2) {
    const [ax, ay] = [points[i - 2] - x, points[i - 1] - y];
    const [dx, dy] = [points[i] - points[i - 2], points[i + 1] - points[i - 1]];
    const along = clamp(-(ax * dx + ay * dy) / (dx * dx + dy * dy || 1), 0, 1);
    least = Math.min(least, Math.hypot(ax + along * dx, ay + along * dy));
  }
  return least;
}

function nearest(items, [x, y], pixels) {
  let [found, least] = [undefined, pixels / view.scale];
  for (const item of items) {
    const distance = distanceTo(item.points, (x - view.x) / view.scale, (y - view.y) / view.scale);
    if (distance < least) [found, least] = [item, distance];
  }
  return found;
}

function describe(item) {
  const lines = [item.title, `Chance of ${data.success[item.target ? "target" : "item"]}: ${percent(item.reach)}`];
  if (item.reason) lines.push(`Left out: ${item.reason}`);
  else if (item.robots.length > 6) lines.push(`By ${item.robots.length} robots`);
  else lines.push(`By ${item.robots.map((robot) => data.routes[robot - 1].name).join(", ")}`);
  if (item.loss === null) lines.push("Closed");
  else if (item.loss) lines.push(`${data.shading.meaning}: ${small(item.loss)}`);
  return lines;
}

function hover(at) {
  const siteReach = byId("marks").hidden ? 3 : HOVER_PIXELS; // junctions must not hide the roads between them
  const item = at && (nearest(data.targets, at, 6) ?? nearest(data.sites, at, siteReach) ?? nearest(data.roads, at, HOVER_PIXELS));
  const tip = byId("tip");
  tip.hidden = !item;
  highlight.setAttribute("d", item ? outline(item.points) : "");
  if (!item) return;
  highlight.setAttribute("stroke-width", item.points.length === 2 ? 22 : 12);
  tip.replaceChildren();
  for (const line of describe(item)) add(tip, "div", line);
  tip.style.left = `${clamp(at[0] + 14, 0, map.clientWidth - tip.offsetWidth)}px`;
  tip.style.top = `${at[1] + 14 + tip.offsetHeight < map.clientHeight ? at[1] + 14 : at[1] - 14 - tip.offsetHeight}px`;
}

// Mouse, touch and keys

const pointers = new Map();

function placeOf(event) {
  const { left, top } = map.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

map.onpointerdown = (event) => {
  map.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, placeOf(event));
  hover(placeOf(event));
};
map.onpointermove = (event) => {
  const [before, now] = [pointers.get(event.pointerId), placeOf(event)];
  hover(before ? null : now);
  if (!before) return;
  pointers.set(event.pointerId, now);
  const other = [...pointers.values()].find((place) => place !== now);
  if (other) zoom(distanceTo(other, ...now) / (distanceTo(other, ...before) || 1), other);
  else pan(now[0] - before[0], now[1] - before[1]);
};
map.onpointerup = map.onpointercancel = (event) => pointers.delete(event.pointerId);
map.onmouseleave = () => hover(null);
map.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), placeOf(event));
}, { passive: false });
map.onkeydown = ({ key }) => {
  const step = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[key];
  if (step) pan(...step);
  if (key === "+" || key === "-") zoom(key === "+" ? 1.5 : 1 / 1.5);
};
byId("zoom-in").onclick = () => zoom(1.5);
byId("zoom-out").onclick = () => zoom(1 / 1.5);
byId("fit").onclick = window.onresize = fit;

document.title = byId("title").textContent = data.title;
byId("remark").textContent = data.remark;
showFigures(data.figures);
showSwitches();
showOutcomes(data.outcomes);
fit();
