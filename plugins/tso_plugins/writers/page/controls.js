// Pan, zoom, hover, the switches and printing

const HOVER_PIXELS = 9;
const FOOT = 26; // pixels kept for the scale bar
const PAPER = [680, 700]; // the printed map's width, and its greatest height

function moveTo(changes) {
  const { x, y, scale } = Object.assign(view, changes);
  byId("world").setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
  byId("hatch").setAttribute("patternTransform", `rotate(45) scale(${1 / scale})`);
  lines.forEach((line, robot) => line.setAttribute("transform", `translate(${sideways(robot).map((part) => part / scale)})`));
  drawOverlay();
  drawBackground();
}

function fit(width = map.clientWidth, height = map.clientHeight) {
  if (width < 1 || height <= FOOT) return; // as in a hidden frame
  const scale = Math.min(width / data.view[0], (height - FOOT) / data.view[1]);
  map.setAttribute("viewBox", `0 0 ${width} ${height}`);
  moveTo({ x: (width - scale * data.view[0]) / 2, y: (height - FOOT - scale * data.view[1]) / 2, scale, fitted: scale, width, height });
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
  const siteReach = hasSiteMarks ? HOVER_PIXELS : 3; // junctions must not hide the roads between them
  const item = at && (nearest(data.targets, at, 6) ?? nearest(data.sites, at, siteReach) ?? nearest(data.roads, at, HOVER_PIXELS));
  const tip = byId("tip");
  const spot = at && new DOMPoint(...onMap(at));
  const inside = spot ? data.zones.filter((zone, index) => zones[index].isPointInFill(spot)) : [];
  const lines = [...(item ? describe(item) : []), ...inside.map((zone) => zone.title)];
  tip.hidden = !lines.length;
  highlight.setAttribute("d", item ? outline(item.points) : "");
  if (tip.hidden) return;
  highlight.setAttribute("stroke-width", item?.points.length === 2 ? 30 : 12);
  tip.replaceChildren();
  for (const line of lines) add(tip, "div", line);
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
byId("fit").onclick = () => fit();

function applySwitches() {
  switches.forEach(({ checked }, robot) => {
    isShown[robot] = checked;
    for (const part of [lines[robot], footprints[robot], briefings[robot]]) if (part) part.style.display = checked ? "" : "none";
  });
  drawOverlay();
}

byId("robots").onchange = applySwitches;
for (const [id, checked] of [["all", true], ["none", false]]) {
  byId(id).onclick = () => {
    switches.forEach((box) => (box.checked = checked));
    applySwitches();
  };
}

byId("briefings").onclick = ({ target }) => { // a row shows its place on the map
  const site = data.sites[target.closest("[data-node]")?.dataset.node];
  if (!site) return;
  const [x, y] = onScreen(site.points);
  if (!isInView([x, y], -20)) pan(view.width / 2 - x, view.height / 2 - y);
  hover(onScreen(site.points));
};

let opened = null; // while printing, the tables that were opened for it
window.onbeforeprint = () => {
  opened ??= [...document.querySelectorAll("details:not([open])")];
  for (const details of opened) fillTable(Object.assign(details, { open: true }));
  hover(null);
  fit(PAPER[0], clamp((PAPER[0] * data.view[1]) / data.view[0] + FOOT, 300, PAPER[1]));
};
window.onafterprint = () => {
  for (const details of opened ?? []) details.open = false;
  opened = null;
  fit();
};
byId("print").onclick = () => window.print();
fit();
new ResizeObserver(() => {
  if (!opened && (map.clientWidth !== view.width || map.clientHeight !== view.height)) fit();
}).observe(byId("frame"));
