// The controls.

function drawLegend() {
  const { label, colours, names } = scaleOf(state.layer);
  const swatches = names.map((name, number) => element("span", { style: `border-color: ${colours[number]}` }, name));
  $("legend").replaceChildren(label, element("div", { class: "classes" }, swatches));
  const method = state.layer.pictures ? study.terrain.method : "Each cell has one value; bare cells have none, or less than the first class.";
  const marks = `Dots are design points${study.shoreline.length ? "; the thin line is the shoreline" : ""}${study.transect.length ? "; the dashed line is the transect" : ""}.`;
  $("layer-note").textContent = `Click a place to see its hazard. ${marks} ${method}${state.layer.key === "zoneOnLand" ? " Colours are pale over calm water." : ""}`;
}

function choose(place) {
  if (place < 0) return;
  state.place = place;
  $("point").value = stored.points.findIndex(([, at]) => at === place);
  drawPlace();
  drawMap();
}

function showLayer() {
  $("population").value = shownPopulation();
  $("population").disabled = "storms" in state.layer;
  classify();
  drawLegend();
  drawPlace();
  drawBitmap();
}

function fill(id, options, chosen, change) {
  $(id).append(...options.map(([key, name]) => new Option(name, key)));
  $(id).value = chosen;
  $(id).onchange = () => change($(id).value);
}

async function start() {
  await unpackAll();
  readRings();
  const set = (key, convert) => (text) => ((state[key] = convert(text)), showLayer());
  const interest = ([, place]) => (value.zone && !value.rain_only(state.aep, place) ? excess(state.aep, place) : 0);
  state.layer = LAYERS[0];
  fill("layer", LAYERS.map(({ key, name }) => [key, name]), state.layer.key, set("layer", (text) => LAYERS.find(({ key }) => key === text)));
  fill("aep", study.aepNames.map((name, a) => [a, name]), state.aep, set("aep", Number));
  fill("population", [ALL, TC, NT].filter((p) => p !== NT || study.storms[p]).map((p) => [p, POPULATIONS[p][1]]), ALL, set("population", Number));
  fill("point", [[-1, "Design point…"], ...stored.points.map(([name], at) => [at, name])], -1, (at) => choose(stored.points[at]?.[1] ?? -1));
  showLayer();
  fit();
  choose(stored.points.reduce((best, point) => (interest(point) > interest(best) ? point : best))[1]);
  listen(choose);
  document.body.dataset.ready = "true";
}

start();
