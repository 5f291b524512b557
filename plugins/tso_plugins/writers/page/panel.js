// The figures and the briefing, beside the map

const MOST_OPEN_ROWS = 300; // longer tables are built when they are opened

function addRow(table, ...cells) {
  const row = add(byId(table), "tr");
  for (const cell of cells) add(row, "td", cell);
}

function showFigures({ value, standardError, reachable, bound, method, gap, survivors, halfLife, deliver }) {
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
    const most = `at most ${Math.ceil(1000 * gap) / 10}%${gap < 0.1 ? "" : " (a limit, not a measured loss)"}`;
    figure("Gap to the best plan", gap < 1e-9 ? "none: optimal" : most);
  }
  figure("Expected survivors", `${survivors.toFixed(2)} of ${data.routes.length} robots`);
  if (halfLife) figure("Half-life of rewards", halfLife);
  if (deliver) figure("Delivery", "a robot earns only if it gets to its end");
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

const swatch = (robot) => block("swatch", { background: data.routes[robot].color });

function showRobots() {
  const columns = ["survival", "length", "duration"].filter((name) => data.robots[0][name] !== null);
  for (const name of columns) add(byId("robot-columns"), "th", name[0].toUpperCase() + name.slice(1));
  return data.robots.map((figures, robot) => {
    const label = document.createElement("label");
    const box = Object.assign(add(label, "input"), { type: "checkbox", checked: true });
    label.append(swatch(robot), data.routes[robot].name);
    addRow("robots", label, ...columns.map((name) => figures[name]));
    return box;
  });
}

function showDuties() {
  byId("required").hidden = !data.duties.length;
  byId("required-chance").textContent = `Chance of ${data.success.item}`;
  for (const duty of data.duties) addRow("duties", ...duty);
}

function showTimeline({ ticks, robots }) {
  byId("times").hidden = false;
  robots.forEach((spans, robot) => {
    add(byId("timeline"), "div", data.routes[robot].name);
    const lane = addShape(byId("timeline"), "svg", { viewBox: "0 0 1000 20", preserveAspectRatio: "none" });
    addShape(lane, "path", { d: ticks.map(([at]) => `M${1000 * at} 0v20`).join(""), class: "tick" });
    for (const [kind, height] of [["travel", 3], ["wait", 12], ["work", 12]]) {
      const box = ([from, to]) => `M${1000 * from} ${10 - height / 2}h${Math.max(2, 1000 * (to - from))}v${height}H${1000 * from}z`;
      addShape(lane, "path", { d: spans[kind].map(box).join(""), class: kind, fill: data.routes[robot].color });
    }
  });
  add(byId("timeline"), "div");
  const axis = Object.assign(add(byId("timeline"), "div"), { className: "axis" });
  for (const [at, time] of ticks) {
    Object.assign(add(axis, "span", time).style, { left: `${100 * at}%`, translate: at > 0.93 ? "-100%" : "-50%" });
  }
}

function fillTable(details) {
  if (!details.open || details.querySelector("table")) return;
  const table = add(details, "table");
  const heading = add(add(table, "thead"), "tr");
  for (const name of details.content.heading) add(heading, "th", name);
  const body = add(table, "tbody");
  for (const [node, mark, what, remark, ...figures] of details.content.rows) {
    const row = add(body, "tr");
    row.dataset.node = node;
    add(row, "td", mark);
    add(add(row, "td", what), "small", remark);
    for (const figure of figures) add(row, "td", figure);
  }
}

function showBriefings() {
  const rows = (kind) => data.robots.reduce((sum, robot) => sum + (robot[kind]?.rows.length ?? 0), 0);
  const isOpen = { stops: rows("stops") <= MOST_OPEN_ROWS, directions: rows("directions") <= MOST_OPEN_ROWS };
  return data.robots.map((figures, robot) => {
    const section = add(byId("briefings"), "section");
    const totals = [figures.length, figures.duration, `${figures.survival} survival`].filter(Boolean).join(", ");
    add(add(section, "h3", swatch(robot), data.routes[robot].name), "small", totals);
    for (const [kind, title] of [["stops", "Stops"], ["directions", "Directions"]]) {
      if (!figures[kind]) continue;
      const details = Object.assign(add(section, "details"), { className: kind, content: figures[kind], open: isOpen[kind] });
      add(details, "summary", title);
      details.ontoggle = () => fillTable(details);
      fillTable(details);
    }
    return section;
  });
}

document.title = byId("title").textContent = data.title;
showFigures(data.figures);
const switches = showRobots();
showDuties();
if (data.timeline) showTimeline(data.timeline);
const briefings = showBriefings();
showOutcomes(data.outcomes);
