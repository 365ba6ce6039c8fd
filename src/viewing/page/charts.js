// The plots below the view: series, time per rank, and the dispatcher's choices.
const palette = ["#2f6fb5", "#e07b28", "#3c9d55", "#c8414b", "#8560b0", "#8a6243", "#d070b4", "#777"];
const hue = (i) => palette[i % palette.length];

function section(title, names) {
  add(byId("charts"), "h2", title);
  const legend = add(byId("charts"), "div", "", { class: "row" });
  names.forEach((name, i) => name && add(legend, "span", `■ ${name}`, { style: `color: ${hue(i)}` }));
  return add(byId("charts"), "div", "", { class: "row" });
}

const scale = ([low, high], from, to) => (x) => from + ((x - low) / (high - low || 1)) * (to - from);

// A plot with axes. `xTicks` are [value, label], and `position` gives where along x a value lies.
function addPlot(parent, title, xName, xs, ys, xTicks = ticks(xs, 6), position = (x) => x) {
  const along = scale(xs.map(position), 72, 458);
  const [x, y] = [(value) => along(position(value)), scale(ys, 160, 26)];
  const svg = add(parent, "svg", "", { width: 480, height: 200 });
  add(svg, "text", title, { x: 66, y: 14, "font-weight": "bold" });
  add(svg, "text", xName, { x: 265, y: 195, "text-anchor": "middle" });
  for (const [value, label] of ticks(ys, 4)) {
    add(svg, "path", "", { d: `M62 ${y(value)}H464`, stroke: "#e4e4e4" });
    add(svg, "text", label, { x: 59, y: y(value) + 4, "text-anchor": "end", class: "tick" });
  }
  for (const [value, label] of xTicks) {
    add(svg, "path", "", { d: `M${x(value)} 165v4`, stroke: "#aaa" });
    add(svg, "text", label, { x: x(value), y: 180, "text-anchor": "middle", class: "tick" });
  }
  add(svg, "path", "", { d: "M66 22V165H464", fill: "none", stroke: "#aaa" });
  return { svg, x, y };
}

// Takes [x, values]. Draws a line through the means, in a band from the least to the greatest.
function addBand({ svg, x, y }, columns, colour) {
  columns.sort((a, b) => a[0] - b[0]);
  const line = (pick) => columns.map(([at, values]) => `${x(at)},${y(pick(values))}`);
  const band = [...line((v) => extent([v])[0]), ...line((v) => extent([v])[1]).reverse()];
  if (columns.some(([, values]) => values.length > 1)) add(svg, "polygon", "", { points: band.join(" "), fill: colour, opacity: 0.2 });
  const mean = line((v) => v.reduce((a, b) => a + b) / v.length);
  add(svg, "polyline", "", { points: mean.join(" "), fill: "none", stroke: colour, "stroke-width": 1.5 });
  // A line through one point has no length, so the point is drawn, with a bar for its range.
  if (columns.length !== 1) return;
  const [cx, cy] = mean[0].split(",");
  add(svg, "polyline", "", { points: band.join(" "), stroke: colour, "stroke-width": 3, opacity: 0.3 });
  add(svg, "circle", "", { cx, cy, r: 3, fill: colour });
}

const byX = (points) => [...groupBy(points, (point) => point[0])].map(([x, at]) => [x, at.map((point) => point[1])]);

function showSeries(all) {
  const groups = [...groupBy(all, (series) => series.group).keys()];
  const over = groups[0] ? "the replications" : `${data.runs_in_series} runs`;
  const row = section(data.runs > 1 ? `Series: mean and range over ${over}` : "Series", groups);
  for (const [name, runs] of groupBy(all, (series) => series.name)) {
    const points = runs.flatMap((run) => run.points);
    const [xs, ys] = [0, 1].map((i) => extent([points.map((point) => point[i])]));
    const plot = addPlot(row, name, "timestep", xs, ys, ticks(xs, 6).filter(([step]) => Number.isInteger(step)));
    for (const [group, replications] of groupBy(runs, (run) => run.group)) {
      addBand(plot, byX(replications.flatMap((run) => run.points).filter((point) => point[1] !== null)), hue(groups.indexOf(group)));
    }
  }
}

// Each row is a label and its bars, as [from, to, colour, tip].
function showBars(parent, rows, end, unit) {
  const x = scale([0, end], 200, 945), height = Math.min(18, 600 / rows.length);
  const svg = add(parent, "svg", "", { width: 968, height: rows.length * height + 18 });
  rows.forEach(([label, bars], row) => {
    if (row % Math.ceil(14 / height) === 0) add(svg, "text", label, { x: 194, y: row * height + 12, "text-anchor": "end" });
    for (const [from, to, fill, tip] of bars) {
      add(add(svg, "rect", "", { x: x(from), y: row * height, width: x(to) - x(from), height: 0.85 * height, fill }), "title", tip);
    }
  });
  for (const [value, label] of ticks([0, end], 8)) {
    add(svg, "path", "", { d: `M${x(value)} ${rows.length * height - 2}v5`, stroke: "#aaa" });
    add(svg, "text", value ? label : `0 ${unit}`, { x: x(value), y: rows.length * height + 14, "text-anchor": "middle", class: "tick" });
  }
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
