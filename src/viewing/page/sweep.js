// The outcomes of a sweep's runs, each against every key that varies.

// Where each run lies along a key's axis. Texts are evenly spaced, and numbers whose middle one lies
// very near to the least get a logarithmic axis.
function axisOf({ values }) {
  const levels = [...new Set(values)];
  if (!levels.every((level) => Number.isFinite(Number(level)))) {
    const xTicks = levels.map((level, i) => [i, level.split("/").at(-1).slice(0, 16)]);
    return { at: values.map((value) => levels.indexOf(value)), range: [-0.3, levels.length - 0.7], xTicks };
  }
  const sorted = levels.map(Number).sort((a, b) => a - b);
  const [low, high] = [sorted[0], sorted.at(-1)];
  const axis = { at: values.map(Number), range: [low, high] };
  if (levels.length < 3 || low <= 0 || high / low < 50 || sorted[(sorted.length - 1) >> 1] > 0.2 * high) return axis;
  const powers = ticks(axis.range.map(Math.log10), 6).filter(([power]) => Number.isInteger(power));
  return { ...axis, xTicks: powers.map(([power]) => [10 ** power, tickLabel(10 ** power)]), position: Math.log10 };
}

// The samples of a design each have a value of their own, so neighbours are pooled.
function pooled(columns) {
  const most = 12;
  if (columns.length <= 2 * most) return columns;
  columns.sort((a, b) => a[0] - b[0]);
  const pools = groupBy(columns.entries(), ([i]) => Math.floor((i * most) / columns.length));
  return [...pools.values()].map((pool) => [pool[pool.length >> 1][1][0], pool.flatMap(([, column]) => column[1])]);
}

// There is a line for each combination of the other keys, or a single one if those are many.
function plotOutcome(parent, outcome, key, others) {
  const { at, range, xTicks, position } = axisOf(key);
  const runs = [...at.keys()].filter((run) => outcome.values[run] !== null);
  let groups = groupBy(runs, (run) => others.map(({ name, values }) => `${name} = ${values[run]}`).join(", "));
  if (groups.size > palette.length || groups.size >= runs.length) groups = new Map([["", runs]]);
  const box = add(parent, "div", "", { class: "outcome" });
  const plot = addPlot(box, outcome.name, key.name, range, extent([outcome.values]), xTicks, position);
  const legend = add(box, "div", "", { class: "row" });
  [...groups].forEach(([label, own], i) => {
    const points = own.map((run) => [at[run], outcome.values[run]]);
    addBand(plot, pooled(byX(points)), hue(i));
    for (const [x, y] of points.filter((_, k) => k % Math.ceil(runs.length / 2000) === 0)) {
      add(plot.svg, "circle", "", { cx: plot.x(x), cy: plot.y(y), r: 1.6, fill: hue(i), opacity: 0.5 });
    }
    if (label) add(legend, "span", `■ ${label}`, { style: `color: ${hue(i)}` });
  });
}

function showOutcomes({ keys, outcomes }) {
  const parent = byId("outcomes");
  add(parent, "h2", "Outcomes: each run, their mean, and their range");
  const menu = add(add(parent, "label", "Outcome "), "select");
  const row = add(parent, "div", "", { class: "row plots" });
  for (const { name } of outcomes) add(menu, "option", name);
  menu.selectedIndex = Math.max(outcomes.findIndex(({ values }) => new Set(values).size > 1), 0);
  menu.onchange = () => {
    row.textContent = "";
    for (const key of keys) plotOutcome(row, outcomes[menu.selectedIndex], key, keys.filter((other) => other !== key));
  };
  menu.onchange();
}
