// The map. Points are x and y by turns; a single point draws as a dot, or with square caps as a diamond.

const SHADES = 16; // roads of one shade share a path, which keeps a large map quick
const outline = (points) => `M${points.join(" ")}${points.length === 2 ? "l0.25 0.25" : ""}`;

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
  const { meaning, top, shown } = data.shading;
  if (!shown) return;
  const layer = addShape(byId("world"), "g", { id: "shading" });
  const safestFirst = (items) => items.filter((item) => "loss" in item).sort((a, b) => a.loss - b.loss);
  const width = clamp(220 / Math.sqrt(data.roads.length), 1.5, 10);
  const closed = { stroke: "#a01c1c", "stroke-width": 1.5, "stroke-dasharray": "2 4" };
  const roadStyle = ({ loss }) => (loss === null ? closed : { stroke: shade(loss), "stroke-width": width });
  drawGroups(safestFirst(data.roads), roadStyle, layer);
  const halo = clamp(500 / Math.sqrt(data.sites.length), 8, 50);
  if (top) drawGroups(safestFirst(data.sites), ({ loss }) => ({ stroke: shade(loss ?? top), "stroke-width": halo }), layer);
  if (top) addRamp(meaning, data.shading.colors, small(top));
  if (data.roads.some(({ loss }) => loss === null)) addKey("┄", closed.stroke, "closed road");
}

function addKey(mark, color, meaning) {
  const entry = add(byId("key"), "span");
  add(entry, "b", mark).style.color = color;
  entry.append(` ${meaning}`);
}

function addRamp(meaning, colors, top) {
  add(byId("key"), "span", `${meaning}: 0% `, block("ramp", { background: `linear-gradient(to right, ${colors})` }), ` ${top}`);
}

function drawRaster({ box, image, meaning, top, gaps, closed }) {
  addShape(byId("world"), "image", { ...box, id: "raster", href: image, preserveAspectRatio: "none" });
  if (top) addRamp(meaning, data.shading.colors, small(top));
  if (closed) addKey("■", "#de9fa4", "closed cells");
  if (gaps) addKey("■", "#ccd0d4", "no data");
}

function drawZones() {
  const layer = addShape(byId("world"), "g", { id: "zones" });
  const shapes = data.zones.map(({ rings, color, opacity, noGo }) => {
    const d = rings.map((ring) => `${outline(ring)}z`).join("");
    if (noGo) addShape(layer, "path", { d, style: "fill: url(#hatch)" });
    return addShape(layer, "path", { d, stroke: color, style: `fill: ${color}`, "fill-opacity": opacity });
  });
  for (const [noGo, mark, meaning] of [[true, "▨", "no-go area"], [false, "■", "hazard"]]) {
    const zone = data.zones.find((one) => one.noGo === noGo);
    if (zone) addKey(mark, zone.color, meaning);
  }
  return shapes;
}

function drawRequired({ sites, roads, color }) {
  for (const [stroke, width] of [[color, 12], ["white", 8]]) { // an outline, unlike any shade of risk
    addShape(byId("world"), "path", { stroke, "stroke-width": width, d: roads.map(outline).join("") });
  }
  if (roads.length) addKey("▭", color, "required road");
  if (sites.length) addKey("◯", color, "required");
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
  if (sites.some((site) => !site.reason)) addKey("●", "#222", "on a route");
  if (sites.some(leftOut)) addKey("○", "#555", "left out");
  if (sites.some((site) => site.reason && !leftOut(site))) addKey("●", "#b5b5b5", "out of reach");
  return sites.length > 0;
}

function drawTargets() {
  const layer = addShape(byId("world"), "g", { id: "targets" });
  const largest = clamp(160 / Math.sqrt(data.targets.length), 3, 11);
  const width = (target) => Math.round(largest * Math.sqrt(0.3 + 0.7 * target.size));
  drawGroups(data.targets, (target) => ({ stroke: "#666", "stroke-width": width(target) + 1 }), layer);
  drawGroups(data.targets, (target) => ({ stroke: shade(target.reach, data.success), "stroke-width": width(target) - 0.5 }), layer);
  if (data.targets.length) addRamp(`◆ target, chance of ${data.success.target}`, data.success.colors, "100%");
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

addKey("☆", "black", "start");
if (data.routes.some(({ points }) => String(points.slice(0, 2)) !== String(points.slice(-2)))) addKey("□", "black", "end");
if (data.routes.some(({ stops }) => stops.length)) addKey("❶", data.routes[0].color, "order of stops");
if (data.raster) drawRaster(data.raster);
const zones = drawZones();
drawRisk();
const footprints = drawFootprints();
drawTargets();
drawRequired(data.required);
const lines = drawRoutes();
const hasSiteMarks = drawSites();
const highlight = addShape(byId("world"), "path", { stroke: "#1d2329", "stroke-opacity": 0.35 });
byId("remark").textContent = data.remark;
