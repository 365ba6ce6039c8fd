// The plots below the view: series, time per rank, and the dispatcher's choices.
const palette = ["#2f6fb5", "#e07b28", "#3c9d55", "#c8414b", "#8560b0", "#8a6243", "#d070b4", "#777"];
const hue = (i) => palette[i % palette.length];

function groupBy(items, key) {
  const groups = new Map();
  for (const item of items) (groups.get(key(item)) ?? groups.set(key(item), []).get(key(item))).push(item);
  return groups;
}

function section(title, names) {
  add(byId("charts"), "h2", title);
  const legend = add(byId("charts"), "div", "", { class: "row" });
  names.forEach((name, i) => name && add(legend, "span", `■ ${name}`, { style: `color: ${hue(i)}` }));
  return add(byId("charts"), "div", "", { class: "row" });
}

const scale = ([low, high], from, to) => (x) => from + ((x - low) / (high - low || 1)) * (to - from);

// A line for the mean of each combination of a sweep, in a band from its least to its greatest run.
function showSeries(all) {
  const groups = [...groupBy(all, (series) => series.group).keys()];
  const row = section(data.runs > 1 ? "Series: mean and range over the replications" : "Series", groups);
  for (const [name, runs] of groupBy(all, (series) => series.name)) {
    const points = runs.flatMap((run) => run.points);
    const [xs, ys] = [0, 1].map((i) => extent([points.map((point) => point[i])]));
    const [x, y] = [scale(xs, 60, 470), scale(ys, 160, 24)];
    const svg = add(row, "svg", "", { width: 480, height: 184 });
    add(svg, "text", name, { x: 60, y: 14, "font-weight": "bold" });
    add(svg, "path", "", { d: "M60 24V160H470", fill: "none", stroke: "#aaa" });
    for (const value of ys) add(svg, "text", short(value), { x: 56, y: y(value) + 4, "text-anchor": "end" });
    xs.forEach((value, i) => add(svg, "text", `timestep ${value}`, { x: x(value), y: 175, "text-anchor": i ? "end" : "start" }));
    for (const [group, replications] of groupBy(runs, (run) => run.group)) {
      const finite = replications.flatMap((run) => run.points).filter((point) => point[1] !== null);
      const byStep = [...groupBy(finite, (point) => point[0])].sort((a, b) => a[0] - b[0]);
      const line = (pick) => byStep.map(([step, at]) => `${x(step)},${y(pick(at.map((point) => point[1])))}`);
      const colour = hue(groups.indexOf(group));
      const band = [...line((v) => extent([v])[0]), ...line((v) => extent([v])[1]).reverse()];
      if (replications.length > 1) add(svg, "polygon", "", { points: band.join(" "), fill: colour, opacity: 0.2 });
      const mean = line((v) => v.reduce((a, b) => a + b) / v.length);
      add(svg, "polyline", "", { points: mean.join(" "), fill: "none", stroke: colour, "stroke-width": 1.5 });
    }
  }
}

// Each row is a label and its bars, as [from, to, colour, tip].
function showBars(parent, rows, end, unit) {
  const x = scale([0, end], 200, 960), height = Math.min(18, 600 / rows.length);
  const svg = add(parent, "svg", "", { width: 968, height: rows.length * height + 18 });
  rows.forEach(([label, bars], row) => {
    if (row % Math.ceil(14 / height) === 0) add(svg, "text", label, { x: 194, y: row * height + 12, "text-anchor": "end" });
    for (const [from, to, fill, tip] of bars) {
      add(add(svg, "rect", "", { x: x(from), y: row * height, width: x(to) - x(from), height: 0.85 * height, fill }), "title", tip);
    }
  });
  add(svg, "text", `${short(end)} ${unit}`, { x: 960, y: rows.length * height + 12, "text-anchor": "end" });
}

function showPhases(phases) {
  const names = Object.keys(phases);
  const rows = phases[names[0]].map((_, rank) => {
    let sum = 0;
    return [`rank ${rank}`, names.map((name, i) => [sum, (sum += phases[name][rank]), hue(i), `${name}: ${short(phases[name][rank])} s`])];
  });
  showBars(section("Time per rank and phase", names), rows, extent([rows.map(([, bars]) => bars.at(-1)[1])])[1], "s");
}

function showChoices(choices) {
  const devices = [...groupBy(choices, (choice) => choice.device).keys()];
  const end = data.run.steps[0];
  const rows = [...groupBy(choices, ({ rank, step }) => `${step || "leader"}, rank ${rank}`)].map(([label, own]) => [
    label,
    own.map((choice, i) => [choice.timestep, own[i + 1]?.timestep ?? end, hue(devices.indexOf(choice.device)), `${choice.device}: ${choice.reason}`]),
  ]);
  showBars(section("What ran where", devices.map((device) => `on ${device}`)), rows, end, "timesteps");
}

if (data.series.length) showSeries(data.series);
if (Object.keys(data.phases).length) showPhases(data.phases);
if (data.choices.length) showChoices(data.choices);
