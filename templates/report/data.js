// The stored values, and the layers that are made from them.

const $ = (id) => document.getElementById(id);
const study = JSON.parse($("study").textContent);
const stored = JSON.parse($("values").textContent);
const TC = 0, NT = 1, ALL = 2, TRANSITION = 2;
const POPULATIONS = [["tc", "Tropical"], ["nt", "Non-tropical"], ["all", "All"]];
const state = { layer: null, aep: study.headline, population: ALL, place: 0 };
const placeCount = stored.arrays.cell.shape[0];

// Each stored array as a function of its indexes, the place being last. See page_data.py.
const value = {};

async function unpack({ shape, size, steps, least, data }) {
  const text = atob(data), packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / size, missing = 256 ** size - 1;
  const numbers = new { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array }[size](count);
  for (let i = 0, sum = 0; i < count; i++) {
    let code = 0;
    for (let plane = 0; plane < size; plane++) code |= planes[plane * count + i] << (8 * plane);
    numbers[i] = sum = (sum + ((code >>> 1) ^ -(code & 1))) | 0;
  }
  return (...indexes) => {
    let at = 0;
    for (let axis = 0; axis < shape.length; axis++) at = at * shape[axis] + indexes[axis];
    return numbers[at] === missing ? NaN : (numbers[at] + least) / steps;
  };
}

async function unpackAll() {
  for (const [name, array] of Object.entries(stored.arrays)) value[name] = await unpack(array);
}

const millimetres = (metres) => Math.round(1000 * metres) / 1000;
const deepestDriver = (aep, place) => Math.max(...study.drivers.map((_, d) => value.driver_depth(d, aep, place)));
const pairedDepth = (aep, place) => (value.paired_depth ? value.paired_depth(aep, place) : value.depth(TC, aep, place));
const excess = (aep, place) => millimetres(pairedDepth(aep, place) - deepestDriver(aep, place));
const isWater = (place) => value.calm_depth(place) > study.floodedMetres;
const aboveCalm = (p, aep, place) => Math.max(0, millimetres(value.depth(p, aep, place) - value.calm_depth(place)));
const isFlooded = (p, aep, place) => value.depth(p, aep, place) > study.floodedMetres;

function increase(aep, place) {
  const single = millimetres(deepestDriver(aep, place) - (value.baseline ? value.baseline(place) : 0));
  return value.zone(aep, place) === TRANSITION && single > 0 ? (100 * excess(aep, place)) / single : NaN;
}
const share = (quartile, p, aep, place) => value.hydrologic_share(p, aep, quartile, place);

// `at` takes a population, an AEP and a place; a picture on the terrain stands in for it where there is one.
// A layer with `storms` holds for that population alone.
const LAYERS = [
  { key: "terrain", scale: "flood", name: "Flood depth on land", at: (p, a, i) => (isWater(i) ? NaN : value.depth(p, a, i)) },
  { key: "level", name: "Water level", at: (p, a, i) => (isFlooded(p, a, i) ? value.ground(i) + value.depth(p, a, i) : NaN) },
  { key: "rise", scale: "flood", name: "Depth above ground or calm water", at: aboveCalm },
  { key: "zoneOnLand", scale: "zone", name: "Transition zone (CFTZ) on land", storms: TC },
  { key: "zone", name: "Transition zone (CFTZ) by cell", storms: TC, at: (p, a, i) => value.zone(a, i) },
  { key: "excess", name: "Compound excess", storms: TC, at: (p, a, i) => (value.rain_only(a, i) ? NaN : excess(a, i)) },
  { key: "increase", name: "Percent increase in the zone", storms: TC, at: (p, a, i) => increase(a, i) },
  { key: "share", name: "Hydrologic share, median", at: (p, a, i) => share(1, p, a, i) },
  { key: "spread", name: "Hydrologic share, spread", at: (p, a, i) => share(2, p, a, i) - share(0, p, a, i) },
  {
    key: "added", name: "Non-tropical contribution", storms: ALL,
    at: (p, a, i) => millimetres(value.depth(ALL, a, i) - value.depth(TC, a, i)),
  },
  {
    key: "width", name: "Width of the confidence interval",
    at: (p, a, i) => millimetres(value.depth_upper(p, a, i) - value.depth_lower(p, a, i)),
  },
  { key: "probability", name: "Probability of the CFTZ", storms: TC, at: (p, a, i) => 100 * value.cftz_probability(a, i) },
  { key: "few", name: "Depths that rest on few storms", at: (p, a, i) => (value.depth(p, a, i) > 0 ? value.few_storms(p, a, i) : NaN) },
  { key: "depth", name: "Cell depth, with calm water", at: (p, a, i) => value.depth(p, a, i) },
]
  .map((layer) => ({ ...layer, pictures: study.terrain?.pictures[layer.key] }))
  .filter(({ key, scale, at, pictures }) => (scale ?? key) in study.scales && (at || pictures));

const scaleOf = (layer) => study.scales[layer.scale ?? layer.key];
const shownPopulation = () => state.layer.storms ?? state.population;

// Children that are strings become text nodes, so no name is ever read as markup.
function element(tag, attributes, ...children) {
  const node = tag.startsWith("svg:")
    ? document.createElementNS("http://www.w3.org/2000/svg", tag.slice(4))
    : document.createElement(tag);
  for (const [name, text] of Object.entries(attributes)) node.setAttribute(name, text);
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

function roundBelow(number) {
  const power = 10 ** Math.floor(Math.log10(number));
  return Number(([5, 2, 1].find((step) => step * power <= number * 1.000001) * power).toPrecision(1));
}
