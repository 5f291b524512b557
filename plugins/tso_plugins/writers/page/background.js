// The background map. No tile is asked for until the reader ticks its box.

const DEEPEST_ZOOM = 19;
const MOST_TILES = 100;
const tiles = new Map();

const quadratic = (factors, [x, y]) =>
  factors.map((row) => [1, x, y, x * x, x * y, y * y].reduce((sum, term, at) => sum + term * row[at], 0));

function toWorld(at) { // from the screen to Web Mercator, in which the world is 1 across
  const [lon, lat] = quadratic(data.background.toDegrees, onMap(at)).map((part, axis) => part + data.background.origin[axis]);
  return [lon / 360 + 0.5, 0.5 - Math.asinh(Math.tan((clamp(lat, -85, 85) * Math.PI) / 180)) / (2 * Math.PI)];
}

function fromWorld(x, y) {
  const degrees = [360 * (x - 0.5), (Math.atan(Math.sinh(2 * Math.PI * (0.5 - y))) * 180) / Math.PI];
  return onScreen(quadratic(data.background.toGrid, degrees.map((part, axis) => part - data.background.origin[axis])));
}

function tilesInView() {
  const corners = [[0, 0], [view.width, 0], [0, view.height], [view.width, view.height]].map(toWorld);
  const across = Math.hypot(corners[1][0] - corners[0][0], corners[1][1] - corners[0][1]);
  const z = clamp(Math.round(Math.log2(view.width / 256 / across)), 0, DEEPEST_ZOOM);
  const [columns, rows] = [0, 1].map((axis) => corners.map((corner) => Math.floor(corner[axis] * 2 ** z)));
  const found = [];
  for (let x = Math.min(...columns); x <= Math.max(...columns) && found.length < MOST_TILES; x++) {
    for (let y = Math.min(...rows); y <= Math.max(...rows) && found.length < MOST_TILES; y++) found.push([z, x, y]);
  }
  return found;
}

function addTile(z, x, y) {
  const numbers = { z, x: ((x % 2 ** z) + 2 ** z) % 2 ** z, y };
  const href = data.background.tiles.replace(/\{([zxy])\}/g, (_, name) => numbers[name]);
  const tile = addShape(byId("tiles"), "image", { width: 256.5, height: 256.5, href }); // the overlap hides seams
  tile.onerror = () => {
    tile.style.display = "none";
    byId("credit").textContent = `${data.background.credit} Some of the background could not be loaded.`;
  };
  return tile;
}

function drawBackground() {
  const wanted = new Map(byId("background").checked ? tilesInView().map((tile) => [String(tile), tile]) : []);
  for (const [key, tile] of tiles) if (!wanted.has(key) && tiles.delete(key)) tile.remove();
  for (const [key, [z, x, y]] of wanted) {
    if (!tiles.has(key)) tiles.set(key, addTile(z, x, y));
    const [corner, right, below] = [[0, 0], [1, 0], [0, 1]].map(([dx, dy]) => fromWorld((x + dx) / 2 ** z, (y + dy) / 2 ** z));
    const sides = [right, below].flatMap((end) => end.map((part, axis) => (part - corner[axis]) / 256));
    tiles.get(key).setAttribute("transform", `matrix(${[...sides, ...corner]})`);
  }
}

if (data.background) {
  byId("offer").hidden = false;
  byId("offer").append(`Background map, from ${data.background.server}`);
  byId("background").onchange = ({ target }) => {
    byId("credit").textContent = target.checked ? data.background.credit : "";
    drawBackground();
  };
}
