// How the view turns a member's values into colours, and the legend that says so.
const ramps = {
  places: [[30, 40, 90], [40, 120, 150], [80, 190, 110], [250, 230, 60]],
  agents: [ // one for each type
    [[235, 60, 70], [250, 160, 60], [255, 250, 225]],
    [[70, 130, 255], [170, 235, 255]],
    [[200, 70, 230], [255, 200, 255]],
  ],
};

// After Okabe and Ito's colours, which stay distinct with colour blindness.
const categoryColours = [[86, 180, 233], [213, 94, 0], [0, 158, 115], [240, 228, 66], [204, 121, 167], [230, 159, 0], [0, 114, 178], [220, 220, 220]];

function alongRamp(ramp, [low, high], value) {
  const at = (high > low ? (value - low) / (high - low) : 0.5) * (ramp.length - 1);
  const i = Math.min(Math.floor(at), ramp.length - 2);
  return ramp[i].map((c, k) => Math.round(c + (ramp[i + 1][k] - c) * (at - i)));
}

// The values that a member can take, if they are few or have names. Otherwise null.
function categoriesOf(layer, member) {
  const names = layer.categories[member];
  if (!names) return null;
  const values = new Set(names.keys());
  for (const frame of layer.frames) {
    for (const value of frame.values[member] ?? []) if (values.add(value).size > Math.max(names.length, 8)) return null;
  }
  return [...values].sort((a, b) => a - b);
}

// Fills in the `legend`, and returns a function from a value to its colour. The colours of a grid
// are dimmed under agents, and each type of agent starts at another colour.
function colourScale(layer, member, legend, isUnderAgents) {
  legend.textContent = "";
  if (member === "getColor") return (value) => [value >> 16, (value >> 8) & 255, value & 255];
  const range = extent(layer.frames.map((frame) => frame.values[member] ?? []));
  const categories = categoriesOf(layer, member);
  if (!categories) {
    add(legend, "span", ` ${short(range[0])}`);
    add(legend, "span", "", { class: "ramp", style: `background: linear-gradient(90deg, ${layer.ramp.map((c) => `rgb(${c})`)})` });
    add(legend, "span", short(range[1]));
    return (value) => alongRamp(layer.ramp, range, value);
  }
  // More than four plain numbers are likelier amounts than states, so they keep their order.
  const names = layer.categories[member];
  const areAmounts = !names.length && categories.length > 4 && member !== "owning rank";
  const colours = new Map(categories.map((value, i) => {
    const round = Math.floor(i / categoryColours.length) + (isUnderAgents ? 1 : 0);
    const colour = categoryColours[(i + 3 * (layer.number ?? 0)) % categoryColours.length].map((c) => Math.round(c * 0.5 ** round));
    return [value, areAmounts ? alongRamp(layer.ramp, range, value) : colour];
  }));
  for (const [value, colour] of colours) {
    add(legend, "span", "", { class: "swatch", style: `background: rgb(${colour})` });
    add(legend, "span", names[value] ?? value, { class: "category" });
  }
  return (value) => colours.get(value);
}
