// Puts the page together.
document.title = byId("title").textContent = data.title;
byId("model").textContent = data.model;
byId("facts").textContent = !data.run.steps ? "This run failed."
  : `${data.runs > 1 ? `${data.runs} runs; the first is shown: ` : ""}${data.run.steps} timesteps in `
    + `${short(data.run.simulate_seconds[0])} s on ${data.run.ranks} × ${data.devices.split("\n")[0]}`;
const sampled = [data.scene.sampled, data.series_are_sampled && "some of the points of long series"].filter(Boolean);
if (sampled.length) byId("sampled").textContent = `This page shows a sample: ${sampled.join("; ")}.`;
if (data.scene.steps.length) showView(data.scene);
if (data.sweep?.keys.length) showOutcomes(data.sweep);
if (data.series.length) showSeries(data.series);
if (Object.keys(data.phases).length) showPhases(data.phases);
if (data.choices.length) showChoices(data.choices);
