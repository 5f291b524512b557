// What keeps its size on the screen: arrows, the order of the stops, names, the scale bar and north.
// It is drawn anew at each move, the most needed first, so zooming in shows more of it.

const MOST_NUMBERS = 70;
const MOST_NAMES = 60;
const BADGE = 17; // pixels across a stop's number
const ARROW_GAP = 150;
const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: "12px system-ui, sans-serif" });
const overlay = byId("overlay");
let boxes = [];

const isInView = ([x, y], margin = 0) => x > -margin && y > -margin && x < view.width + margin && y < view.height + margin;

function sideways(robot) { // each route to its own side, so that routes along one road all show
  const angle = (2 * Math.PI * robot) / lines.length + 0.45;
  return lines.length > 1 ? [2 * Math.cos(angle), 2 * Math.sin(angle)] : [0, 0];
}

function take([x, y], width, height, byForce = false) { // claims a box, if it is free and in view
  const box = [x - width / 2, y - height / 2, x + width / 2, y + height / 2];
  const meets = (other) => box[0] < other[2] && box[2] > other[0] && box[1] < other[3] && box[3] > other[1];
  if (!byForce && (!isInView(box) || !isInView(box.slice(2)) || boxes.some(meets))) return false;
  return boxes.push(box) > 0;
}

function addText(text, [x, y], attributes) {
  addShape(overlay, "text", { x, y, ...attributes }).textContent = text;
}

function drawArrows(robot) {
  const { points, color } = data.routes[robot];
  const gap = ARROW_GAP * Math.max(1, Math.sqrt(isShown.filter(Boolean).length / 4));
  const [shiftX, shiftY] = sideways(robot);
  let [d, next] = ["", gap * (0.25 + ((0.37 * robot) % 0.5))];
  for (let i = 2; i < points.length; i += 2) {
    const [[x, y], [toX, toY]] = [onScreen(points.slice(i - 2, i)), onScreen(points.slice(i, i + 2))];
    const length = Math.hypot(toX - x, toY - y);
    const [dx, dy] = [(toX - x) / length, (toY - y) / length];
    for (; next < length; next += gap) {
      const at = [x + next * dx + shiftX, y + next * dy + shiftY];
      const corner = (ahead, aside) => `${at[0] + ahead * dx - aside * dy} ${at[1] + ahead * dy + aside * dx}`;
      if (isInView(at)) d += `M${corner(6, 0)} ${corner(-6, 5)} ${corner(-3, 0)} ${corner(-6, -5)}z`;
    }
    next -= length;
  }
  addShape(overlay, "path", { class: "arrows", d, style: `fill: ${color}` });
}

function drawEnds() {
  const marks = new Map();
  for (const { points } of data.routes) marks.set(String(points.slice(-2)), "■");
  for (const { points } of data.routes) marks.set(String(points.slice(0, 2)), "★");
  for (const [place, mark] of marks) {
    const at = onScreen(place.split(",").map(Number));
    take(at, BADGE, BADGE, true);
    addText(mark, at, { class: "end" });
  }
}

function drawRings() {
  const places = data.required.sites.map((node) => onScreen(data.sites[node].points)).filter((at) => isInView(at));
  const r = places.length < 60 ? 12 : 5;
  for (const [cx, cy] of places) addShape(overlay, "circle", { cx, cy, r, class: "ring", stroke: data.required.color });
}

function drawNumbers(robots) { // of many stops, every second or fifth or so
  const stops = robots
    .flatMap((robot) => data.routes[robot].stops.map((node, index) => [robot, index + 1, onScreen(data.sites[node].points)]))
    .filter(([, , at]) => isInView(at));
  const most = Math.min(MOST_NUMBERS, (view.width * view.height) / 4000);
  const every = [1, 2, 5, 10, 20, 50, 100].find((step) => stops.length / step <= most) ?? 500;
  for (const [robot, order, [x, y]] of stops) {
    if (order % every) continue;
    const places = [[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]].map(([dx, dy]) => [x + BADGE * dx, y + BADGE * dy]);
    const at = places.find((place) => take(place, BADGE - 1, BADGE - 1));
    if (!at) continue;
    addShape(overlay, "circle", { cx: at[0], cy: at[1], r: BADGE / 2 + 2 * (order > 99), fill: data.routes[robot].color, stroke: "white" });
    addText(order, at, { class: "order" });
  }
}

function drawName(whole, [x, y], sides, attributes) {
  if (!isInView([x, y])) return false;
  const text = whole.length > 40 ? `${whole.slice(0, 22)}…${whole.slice(-17)}` : whole;
  const width = ruler.measureText(text).width + 4;
  const places = sides.map(([dx, dy]) => [x + dx * (width / 2 + BADGE / 2 + 2), y + dy * 17]);
  const at = places.find((place) => take(place, width, 15));
  if (at) addText(text, at, attributes);
  return Boolean(at);
}

function drawNames() {
  const sides = [[1, -0.6], [1, 0.6], [-1, -0.6], [-1, 0.6], [0, -1.1], [0, 1.1]];
  let [left, tries] = [MOST_NAMES, 10 * MOST_NAMES];
  for (const [node, name] of data.names) {
    const at = onScreen(data.sites[node].points);
    if (!isInView(at)) continue;
    left -= drawName(name, at, sides, { class: "name" });
    if (!left || !--tries) break;
  }
  const large = data.zones.filter(({ across }) => across * view.scale > 45).sort((a, b) => b.across - a.across);
  for (const { title, middle, ink, across } of large.slice(0, 20)) { // on a small zone, without its danger
    const text = ruler.measureText(title).width > 2 * across * view.scale ? title.replace(/: [^:]*$/, "") : title;
    drawName(text, onScreen(middle), [[0, 0], [0, 1], [0, -1], [0, 2], [0, -2]], { class: "zone", fill: ink });
  }
}

function drawScale({ units, unit }) {
  const most = Math.min(160, view.width / 3) / view.scale / units;
  const length = [5, 2, 1].map((step) => step * 10 ** Math.floor(Math.log10(most))).find((one) => one <= most);
  const text = unit === "m" && length >= 1000 ? `${amount(length / 1000)} km` : `${amount(length)} ${unit ?? "map units"}`;
  const [pixels, y] = [length * units * view.scale, view.height - 12];
  addShape(overlay, "path", { id: "scale-bar", d: `M12 ${y - 5}v5h${pixels}v-5` });
  addText(text, [12 + pixels / 2, y - 11], { id: "scale-text" });
  take([12 + pixels / 2, y - 8], pixels + 16, 28, true);
}

function drawNorth(angle) {
  const [x, y, turn] = [26, 40, (angle * Math.PI) / 180];
  addShape(overlay, "path", { id: "north", d: "M0 -11 7 10 0 5 -7 10z", transform: `translate(${x} ${y}) rotate(${angle})` });
  addText("N", [x + 20 * Math.sin(turn), y - 20 * Math.cos(turn)], { "font-weight": "bold" });
  take([x, y - 6], 36, 50, true);
}

function drawOverlay() {
  const robots = [...isShown.keys()].filter((robot) => isShown[robot]);
  overlay.replaceChildren();
  boxes = [];
  robots.forEach(drawArrows);
  if (data.scale) drawScale(data.scale);
  if (data.north !== null) drawNorth(data.north);
  drawRings();
  drawEnds();
  drawNumbers(robots);
  drawNames();
}
