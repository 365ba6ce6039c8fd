// The playable view.
function showView({ steps, layers, roads, networks, origin, is_on_grid }) {
  const unpack = (text) => new Float32Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
  const canvas = byId("view"), pen = canvas.getContext("2d");
  for (const key in roads) roads[key] = unpack(roads[key]);
  for (const network of networks) network.ends = unpack(network.ends);
  for (const frame of layers.flatMap((layer) => layer.frames)) {
    frame.axes = frame.axes.map(unpack);
    for (const name in frame.values) frame.values[name] = unpack(frame.values[name]);
  }
  layers.sort((a, b) => !a.image - !b.image || !a.is_vertices - !b.is_vertices);

  // Whole numbers name the cells of a plain grid, so agents that stand on them go in the middle.
  const hasPlainCells = is_on_grid && !layers.some(({ image }) => image?.cell.length);
  for (const { frames } of hasPlainCells ? layers : []) {
    const axes = frames.flatMap((frame) => frame.axes);
    if (axes.every((axis) => axis.every(Number.isInteger))) for (const axis of axes) axis.forEach((x, i) => (axis[i] = x + 0.5));
  }

  const bounds = [0, 1, 2].map((axis) => extent([
    [roads.x, roads.y, []][axis],
    ...networks.map(({ ends }) => ends.filter((_, i) => i % 2 === axis)),
    ...layers.flatMap(({ image, frames, is_grid }) => {
      if (!image) return frames.map((frame) => frame.axes[axis] ?? []);
      const counts = is_grid || layers.every((layer) => layer.image);
      return counts && axis < 2 ? [[0, [image.width, image.height][axis] * image.stride * (image.cell[axis] ?? 1)]] : [];
    }),
  ]));
  const isSolid = layers.some((layer) => layer.frames[0].axes.length === 3);
  const middle = bounds.map(([low, high]) => (low + high) / 2);
  const sizes = bounds.map(([low, high]) => high - low || 1);
  const hasAxes = !networks.length && layers.some((layer) => layer.is_grid || (!layer.image && !layer.is_vertices));
  const margin = hasAxes && !isSolid ? { left: 72, bottom: 26 } : { left: 0, bottom: 0 };
  const room = [canvas.width - margin.left, canvas.height - margin.bottom];
  const fitting = isSolid ? canvas.height / Math.hypot(...sizes) : 0.96 * Math.min(room[0] / sizes[0], room[1] / sizes[1]);
  const home = () => ({ scale: fitting, x: margin.left + room[0] / 2, y: room[1] / 2, yaw: 0.6, pitch: 1.1 });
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
    return Number.isFinite(value) ? layer.colour(value) : [120, 200, 255];
  }

  function line(from, to) {
    pen.beginPath();
    pen.moveTo(...from);
    pen.lineTo(...to);
    pen.stroke();
  }

  // Along the left and lower sides of what is in view.
  function drawFlatAxes() {
    const [low, high] = [0, 1].map((end) => project(bounds[0][end], bounds[1][end]));
    const [left, right] = [Math.max(low[0] - 6, margin.left), Math.min(high[0], canvas.width)];
    const [top, bottom] = [Math.max(high[1], 0), Math.min(low[1] + 6, room[1])];
    pen.clearRect(0, 0, margin.left, canvas.height);
    pen.clearRect(0, room[1], canvas.width, margin.bottom);
    if (right <= left || bottom <= top) return;
    const xAt = (u) => origin[0] + middle[0] + (u - camera.x) / camera.scale;
    const yAt = (v) => origin[1] + middle[1] - (v - camera.y) / camera.scale;
    line([left, bottom], [right, bottom]);
    line([left, bottom], [left, top]);
    pen.textAlign = "center";
    for (const [x, label] of ticks([xAt(Math.max(low[0], left)), xAt(right)], Math.max((right - left) / 110, 1))) {
      const [u] = project(x - origin[0], 0);
      line([u, bottom], [u, bottom + 4]);
      pen.fillText(label, u, bottom + 13);
    }
    pen.textAlign = "right";
    for (const [y, label] of ticks([yAt(Math.min(low[1], bottom)), yAt(top)], Math.max((bottom - top) / 90, 1))) {
      const [, v] = project(0, y - origin[1]);
      line([left, v], [left - 4, v]);
      pen.fillText(label, left - 7, v);
    }
  }

  // Along three edges of the box around the agents.
  function drawSolidAxes() {
    bounds.forEach(([low, high], axis) => {
      const at = (x) => project(...bounds.map((range, i) => (i === axis ? x : range[axis === 2 && i === 1 ? 1 : 0])));
      // x is labelled on the other side of its edge, since it shares a corner with y.
      const side = axis === 0 ? 1 : -1;
      pen.textAlign = side > 0 ? "left" : "right";
      line(at(low), at(high));
      for (const [x, label] of ticks([low + origin[axis], high + origin[axis]], 4)) {
        const [u, v] = at(x - origin[axis]);
        line([u, v], [u + 4 * side, v + 3]);
        pen.fillText(label, u + 7 * side, v + 8);
      }
      const [u, v] = at((low + high) / 2);
      pen.fillText("xyz"[axis], u + 40 * side, v + 24);
    });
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
    const { width, height, stride, cell } = layer.image;
    const z = (layer.image.z + 0.5) * (cell[2] ?? 1);
    const pixels = new ImageData(width, height);
    const rows = Object.values(frame.values)[0]?.length ?? 0;
    for (let row = 0; row < rows; ++row) pixels.data.set([...colourOf(layer, frame, row), 255], 4 * row);
    const sheet = Object.assign(document.createElement("canvas"), { width, height });
    sheet.getContext("2d").putImageData(pixels, 0, 0);
    const [corner, right, up] = [project(0, 0, z), project(stride * (cell[0] ?? 1), 0, z), project(0, stride * (cell[1] ?? 1), z)];
    pen.setTransform(right[0] - corner[0], right[1] - corner[1], up[0] - corner[0], up[1] - corner[1], ...corner);
    pen.imageSmoothingEnabled = false;
    pen.drawImage(sheet, 0, 0);
    pen.resetTransform();
  }

  function drawPoints(layer, frame) {
    const [xs, ys, zs] = frame.axes;
    const usual = Math.min(Math.max(150 / Math.sqrt(xs.length), 1.5), layer.is_vertices ? 10 : 5) * Math.sqrt(camera.scale / fitting);
    const cell = (layers.find((other) => other.is_grid)?.image.cell[0] ?? 1) * camera.scale;
    const size = is_on_grid && !isSolid ? Math.max(usual, 0.5 * cell) : usual;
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
    Object.assign(pen, { strokeStyle: "#9aa3b2", fillStyle: "#c5ccd8", lineWidth: 1, font: "12px system-ui, sans-serif", textBaseline: "middle" });
    if (hasAxes) (isSolid ? drawSolidAxes : drawFlatAxes)();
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
    const varies = (name) => range(name)[1] - range(name)[0] > 1e-4;
    const isEnum = (name) => layer.categories[name]?.length && layer.categories[name][0] !== "false";
    menu.value = names.includes("getColor") ? "getColor" : names.filter(varies).find(isEnum) ?? names.find(varies) ?? names[0];
    const agents = layers.filter((other) => !other.image && !other.is_vertices);
    layer.number = Math.max(agents.indexOf(layer), 0);
    layer.ramp = agents.includes(layer) ? ramps.agents[layer.number % ramps.agents.length] : ramps.places.slice(layer.image ? 0 : 1);
    const choose = () => Object.assign(layer, { by: menu.value, colour: colourScale(layer, menu.value, legend, layer.is_grid && agents.length > 0) });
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
