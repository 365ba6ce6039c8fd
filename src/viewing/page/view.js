// The playable view. Text from the run only ever enters the page through `textContent`.
"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const short = (x) => Number(x.toPrecision(4)).toLocaleString("en", { maximumSignificantDigits: 4 });

function add(parent, tag, text = "", attributes = {}) {
  const isDrawn = tag === "svg" || parent instanceof SVGElement;
  const node = isDrawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  node.textContent = text;
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return parent.appendChild(node);
}

function extent(lists) {
  let low = Infinity, high = -Infinity;
  for (const list of lists) {
    for (const x of list) if (Number.isFinite(x)) [low, high] = [Math.min(low, x), Math.max(high, x)];
  }
  return low <= high ? [low, high] : [0, 1];
}

function showView({ steps, layers, roads, networks }) {
  const unpack = (text) => new Float32Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
  const cool = [[30, 40, 90], [40, 120, 150], [80, 190, 110], [250, 230, 60]];
  const bright = [ // one for each type of agent
    [[235, 60, 70], [250, 160, 60], [255, 250, 225]],
    [[70, 130, 255], [170, 235, 255]],
    [[200, 70, 230], [255, 200, 255]],
  ];
  const canvas = byId("view"), pen = canvas.getContext("2d");
  for (const key in roads) roads[key] = unpack(roads[key]);
  for (const network of networks) network.ends = unpack(network.ends);
  for (const frame of layers.flatMap((layer) => layer.frames)) {
    frame.axes = frame.axes.map(unpack);
    for (const name in frame.values) frame.values[name] = unpack(frame.values[name]);
  }
  layers.sort((a, b) => !a.image - !b.image || !a.is_vertices - !b.is_vertices);

  const bounds = [0, 1, 2].map((axis) => extent([
    [roads.x, roads.y, []][axis],
    ...networks.map(({ ends }) => ends.filter((_, i) => i % 2 === axis)),
    ...layers.flatMap(({ image, frames, is_grid }) => {
      if (!image) return frames.map((frame) => frame.axes[axis] ?? []);
      const counts = is_grid || layers.every((layer) => layer.image);
      return counts && axis < 2 ? [[0, [image.width, image.height][axis] * image.stride]] : [];
    }),
  ]));
  const isSolid = layers.some((layer) => layer.frames[0].axes.length === 3);
  const middle = bounds.map(([low, high]) => (low + high) / 2);
  const sizes = bounds.map(([low, high]) => high - low || 1);
  const fitting = isSolid ? canvas.height / Math.hypot(...sizes)
    : 0.96 * Math.min(canvas.width / sizes[0], canvas.height / sizes[1]);
  const home = () => ({ scale: fitting, x: canvas.width / 2, y: canvas.height / 2, yaw: 0.6, pitch: 1.1 });
  let camera = home();

  function project(x, y, z = middle[2]) {
    [x, y, z] = [x - middle[0], y - middle[1], z - middle[2]];
    if (isSolid) {
      const [sin, cos] = [Math.sin(camera.yaw), Math.cos(camera.yaw)];
      [x, y] = [x * cos - y * sin, (x * sin + y * cos) * Math.cos(camera.pitch) + z * Math.sin(camera.pitch)];
    }
    return [camera.x + x * camera.scale, camera.y - y * camera.scale];
  }

  function colourOf(layer, frame, row) {
    const value = frame.values[layer.by]?.[row];
    if (layer.by === "getColor") return [value >> 16, (value >> 8) & 255, value & 255];
    if (!Number.isFinite(value)) return [120, 200, 255];
    const [low, high] = layer.range, { ramp } = layer;
    const at = (high > low ? (value - low) / (high - low) : 0.5) * (ramp.length - 1);
    const i = Math.min(Math.floor(at), ramp.length - 2);
    return ramp[i].map((c, k) => Math.round(c + (ramp[i + 1][k] - c) * (at - i)));
  }

  function drawRoads() {
    pen.beginPath();
    roads.lane.forEach((lane, i) => pen[lane === roads.lane[i - 1] ? "lineTo" : "moveTo"](...project(roads.x[i], roads.y[i])));
    pen.strokeStyle = "#505866";
    pen.lineWidth = Math.max(1, 2.6 * camera.scale);
    pen.stroke();
  }

  function drawEdges({ ends, colour }) {
    pen.beginPath();
    for (let i = 0; i < ends.length; i += 2) pen[i % 4 ? "lineTo" : "moveTo"](...project(ends[i], ends[i + 1]));
    pen.strokeStyle = colour;
    pen.lineWidth = 1;
    pen.globalAlpha = Math.min(Math.max(50 / Math.sqrt(ends.length), 0.2), 0.8);
    pen.stroke();
    pen.globalAlpha = 1;
  }

  function drawImage(layer, frame) {
    const { width, height, stride, z } = layer.image;
    const pixels = new ImageData(width, height);
    const rows = Object.values(frame.values)[0]?.length ?? 0;
    for (let row = 0; row < rows; ++row) pixels.data.set([...colourOf(layer, frame, row), 255], 4 * row);
    const sheet = Object.assign(document.createElement("canvas"), { width, height });
    sheet.getContext("2d").putImageData(pixels, 0, 0);
    const [origin, right, up] = [project(0, 0, z), project(stride, 0, z), project(0, stride, z)];
    pen.setTransform(right[0] - origin[0], right[1] - origin[1], up[0] - origin[0], up[1] - origin[1], ...origin);
    pen.imageSmoothingEnabled = false;
    pen.drawImage(sheet, 0, 0);
    pen.resetTransform();
  }

  function drawPoints(layer, frame) {
    const [xs, ys, zs] = frame.axes;
    const size = Math.min(Math.max(150 / Math.sqrt(xs.length), 1.5), layer.is_vertices ? 10 : 5) * Math.sqrt(camera.scale / fitting);
    xs.forEach((x, row) => {
      const [u, v] = project(x, ys[row], zs?.[row]);
      pen.fillStyle = `rgb(${colourOf(layer, frame, row)})`;
      pen.fillRect(u - size / 2, v - size / 2, size, size);
    });
  }

  function draw() {
    const at = byId("time").value;
    pen.clearRect(0, 0, canvas.width, canvas.height);
    drawRoads();
    for (const network of networks) if (network.shown.checked) drawEdges(network);
    for (const layer of layers) if (layer.shown.checked) (layer.image ? drawImage : drawPoints)(layer, layer.frames[at]);
    byId("step").textContent = `timestep ${steps[at]}`;
  }

  for (const layer of layers) {
    const label = add(byId("layers"), "label");
    layer.shown = add(label, "input", "", { type: "checkbox" });
    const moves = layer.frames.some((frame) => String(frame.axes[0]) !== String(layer.frames[0].axes[0]));
    layer.shown.checked = layer.image ? layer.is_grid || layers.every((other) => other.image) : moves || !roads.lane.length || steps.length < 2;
    layer.shown.onchange = draw;
    add(label, "span", ` ${layer.name}${layer.image && !layer.is_grid ? ", in order of id" : ""} `);
    const names = [...new Set(layer.frames.flatMap((frame) => Object.keys(frame.values)))];
    if (!names.length) continue;
    const menu = add(label, "select"), legend = add(label, "span");
    for (const name of names) add(menu, "option", name);
    const range = (name) => extent(layer.frames.map((frame) => frame.values[name] ?? []));
    menu.value = names.includes("getColor") ? "getColor" : names.find((name) => range(name)[1] - range(name)[0] > 1e-4) ?? names[0];
    const agents = layers.filter((other) => !other.image && !other.is_vertices);
    layer.ramp = agents.includes(layer) ? bright[agents.indexOf(layer) % bright.length] : cool.slice(layer.image ? 0 : 1);
    const choose = () => {
      Object.assign(layer, { by: menu.value, range: range(menu.value) });
      legend.textContent = "";
      if (layer.by === "getColor") return;
      add(legend, "span", ` ${short(layer.range[0])}`);
      add(legend, "span", "", { class: "ramp", style: `background: linear-gradient(90deg, ${layer.ramp.map((c) => `rgb(${c})`)})` });
      add(legend, "span", short(layer.range[1]));
    };
    choose();
    menu.onchange = () => { choose(); draw(); };
  }

  networks.forEach((network, i) => {
    const label = add(byId("layers"), "label");
    network.colour = ["#8a93a6", "#d08a4e", "#b279d6", "#d6607a", "#5fa8d6"][i % 5];
    network.shown = Object.assign(add(label, "input", "", { type: "checkbox" }), { checked: true, onchange: draw });
    add(label, "span", ` edges of ${network.name}`, { style: `color: ${network.colour}` });
  });

  let timer;
  Object.assign(byId("time"), { max: steps.length - 1, value: steps.length >> 2, oninput: draw });
  byId("play").onclick = () => {
    timer = timer ? clearInterval(timer) : setInterval(() => {
      byId("time").value = (Number(byId("time").value) + 1) % steps.length;
      draw();
    }, 120);
    byId("play").textContent = timer ? "Pause" : "Play";
  };
  canvas.onwheel = (event) => {
    event.preventDefault();
    const factor = Math.exp(-event.deltaY / 500), pixel = canvas.width / canvas.clientWidth;
    const [x, y] = [event.offsetX * pixel, event.offsetY * pixel];
    Object.assign(camera, { scale: camera.scale * factor, x: x + (camera.x - x) * factor, y: y + (camera.y - y) * factor });
    draw();
  };
  canvas.onpointermove = ({ buttons, shiftKey, movementX, movementY }) => {
    if (!buttons) return;
    if (isSolid && !shiftKey) Object.assign(camera, { yaw: camera.yaw + movementX / 200, pitch: camera.pitch - movementY / 200 });
    else Object.assign(camera, { x: camera.x + movementX, y: camera.y + movementY });
    draw();
  };
  canvas.ondblclick = () => { camera = home(); draw(); };
  if (isSolid) byId("hint").textContent = "Scroll to zoom, drag to turn, drag with Shift to move.";
  if (steps.length === 1) byId("hint").textContent += " For more than the final state, run with --set output.every=10.";
  draw();
}

document.title = byId("title").textContent = data.title;
byId("model").textContent = data.model;
byId("facts").textContent = !data.run.steps ? "This run failed."
  : `${data.runs > 1 ? `${data.runs} runs; the first is shown: ` : ""}${data.run.steps} timesteps in `
    + `${short(data.run.simulate_seconds[0])} s on ${data.run.ranks} × ${data.devices.split("\n")[0]}`;
const sampled = [data.scene.sampled, data.series_are_sampled && "some of the points of long series"].filter(Boolean);
if (sampled.length) byId("sampled").textContent = `This page shows a sample: ${sampled.join("; ")}.`;
if (data.scene.steps.length) showView(data.scene);
