// The map. Cells are drawn once into a bitmap, which is only shifted while the user drags or zooms.

const canvas = $("map"), bitmap = document.createElement("canvas");
const view = { scale: 1, x: 0, y: 0 }; // A map unit u lies at u * scale + x, in CSS pixels.
const pictures = new Map();
const cornerCount = stored.arrays.rings.shape[0];
const MAX_NAMES = 60;
let rings, classes, bitmapView, redrawTimer;

function readRings() {
  rings = new Uint16Array(placeCount * cornerCount * 2);
  for (let at = 0, place = 0; place < placeCount; place++)
    for (let corner = 0; corner < cornerCount; corner++)
      for (let axis = 0; axis < 2; axis++) rings[at++] = value.rings(corner, axis, place);
}

function bounds(place) {
  let west = Infinity, north = Infinity, east = 0, south = 0;
  for (let at = place * cornerCount * 2, end = at + cornerCount * 2; at < end; at += 2) {
    west = Math.min(west, rings[at]), east = Math.max(east, rings[at]);
    north = Math.min(north, rings[at + 1]), south = Math.max(south, rings[at + 1]);
  }
  return [west, north, east, south];
}

function middle(place) {
  const [west, north, east, south] = bounds(place);
  return [(west + east) / 2, (north + south) / 2];
}

const toScreen = ([x, y]) => [x * view.scale + view.x, y * view.scale + view.y];

function placeAt(x, y) {
  for (let place = placeCount - 1; place >= 0; place--) {
    const first = place * cornerCount * 2, end = first + cornerCount * 2;
    let inside = false;
    for (let a = first, b = end - 2; a < end; b = a, a += 2) {
      if (rings[a + 1] > y === rings[b + 1] > y) continue;
      if (x < rings[a] + ((y - rings[a + 1]) * (rings[b] - rings[a])) / (rings[b + 1] - rings[a + 1])) inside = !inside;
    }
    if (inside) return place;
  }
  return -1;
}

function trace(context, place) {
  for (let corner = 0, at = place * cornerCount * 2; corner < cornerCount; corner++, at += 2)
    context[corner ? "lineTo" : "moveTo"](rings[at] * view.scale + view.x, rings[at + 1] * view.scale + view.y);
  context.lineTo(...toScreen(rings.subarray(place * cornerCount * 2)));
}

function picture(address) {
  if (!pictures.has(address)) pictures.set(address, Object.assign(new Image(), { onload: drawBitmap, src: address }));
  return pictures.get(address);
}

function cleared(target) {
  const ratio = window.devicePixelRatio;
  target.width = Math.max(1, canvas.clientWidth * ratio), target.height = Math.max(1, canvas.clientHeight * ratio);
  const context = target.getContext("2d");
  context.scale(ratio, ratio);
  return context;
}

// The last class is calm water that has no value.
function classify() {
  const { at, pictures } = state.layer, { edges } = scaleOf(state.layer), population = shownPopulation();
  classes = !pictures && Array.from({ length: edges.length + 2 }, () => []);
  for (let place = 0; classes && place < placeCount; place++) {
    const number = at(population, state.aep, place);
    let found = 0;
    while (found < edges.length && number > edges[found]) found++;
    classes.at(found || !isWater(place) ? found : -1).push(place);
  }
}

function drawBitmap() {
  const context = cleared(bitmap), { clientWidth: width, clientHeight: height } = canvas;
  bitmapView = { ...view };
  if (classes) {
    const [land, water] = study.bareColours;
    classes.forEach((places, number) => {
      context.fillStyle = context.strokeStyle = [land, ...scaleOf(state.layer).colours, water][number];
      context.lineWidth = 0.5;
      // Short paths fill far faster than one long one.
      for (let first = 0; first < places.length; first += 64) {
        context.beginPath();
        for (const place of places.slice(first, first + 64)) {
          const [west, north, east, south] = bounds(place);
          const [left, top] = toScreen([west, north]), [right, bottom] = toScreen([east, south]);
          if (right < 0 || bottom < 0 || left > width || top > height) continue;
          // A cell of a few pixels has no shape to see, and a snapped box leaves no seam.
          if (right - left < 4 && bottom - top < 4) {
            const x = Math.round(left), y = Math.round(top);
            context.fillRect(x, y, Math.round(right) - x || 1, Math.round(bottom) - y || 1);
          } else trace(context, place);
        }
        context.fill();
        context.stroke();
      }
    });
  } else {
    const { pictures } = state.layer, byAep = pictures[POPULATIONS[state.population][0]] ?? pictures.all;
    for (const address of [study.terrain.ground, byAep[state.aep]]) {
      const image = picture(address);
      if (image.complete) context.drawImage(image, view.x, view.y, ...study.size.map((side) => side * view.scale));
    }
  }
  context.beginPath();
  for (const line of study.shoreline) line.forEach((point, at) => context[at ? "lineTo" : "moveTo"](...toScreen(point)));
  for (const [strokeStyle, lineWidth] of [["#fff8", 2], ["#33475b", 0.8]]) Object.assign(context, { strokeStyle, lineWidth }).stroke();
  drawMap();
}

// Each name goes on the side of its point that is free, or is left out.
function drawNames(context) {
  const taken = [], isFree = (box) => taken.every((other) => box.left > other.right || box.right < other.left || Math.abs(box.y - other.y) > 12);
  const places = study.points.slice(0, MAX_NAMES).map(toScreen);
  taken.push(...places.map(([x, y]) => ({ left: x - 5, right: x + 5, y })));
  Object.assign(context, { font: "11px system-ui, sans-serif", fillStyle: "#1f2933", strokeStyle: "#fffd", lineWidth: 3, lineJoin: "round" });
  places.forEach(([x, y], at) => {
    const name = stored.points[at][0].slice(0, 24), { width } = context.measureText(name);
    const box = [x - 8 - width, x + 8].map((left) => ({ left, right: left + width, y })).find(isFree);
    if (!box) return;
    taken.push(box);
    context.strokeText(name, box.left, y + 4);
    context.fillText(name, box.left, y + 4);
  });
}

function haloed(context, width, colour = "#1f2933") {
  for (const [style, lineWidth] of [["white", width + 2], [colour, width]]) {
    Object.assign(context, { strokeStyle: style, lineWidth });
    context.stroke();
  }
}

function drawMap() {
  const context = cleared(canvas), grown = view.scale / bitmapView.scale, height = canvas.clientHeight;
  context.drawImage(bitmap, view.x - bitmapView.x * grown, view.y - bitmapView.y * grown, canvas.clientWidth * grown, height * grown);
  context.beginPath();
  context.setLineDash([6, 4]);
  for (const vertex of study.transect) context.lineTo(...toScreen(vertex));
  haloed(context, 1);
  context.setLineDash([]);
  context.fillStyle = "white";
  for (const point of study.points) {
    context.beginPath();
    context.arc(...toScreen(point), 3.5, 0, 2 * Math.PI);
    haloed(context, 2);
    context.fill();
  }
  context.beginPath();
  trace(context, state.place);
  const [west, , east] = bounds(state.place), [x, y] = toScreen(middle(state.place));
  if ((east - west) * view.scale < 8) context.rect(x - 7, y - 7, 14, 14);
  haloed(context, 2, "#000");
  drawNames(context);

  const metres = roundBelow((130 * study.unitMetres) / view.scale), length = (metres / study.unitMetres) * view.scale;
  context.fillStyle = "#fffd";
  context.fillRect(0, height - 22, length + 150, 22);
  Object.assign(context, { fillStyle: "#1f2933", font: "12px system-ui, sans-serif" });
  context.fillRect(6, height - 12, length, 3);
  context.fillText(`${metres >= 1000 ? `${metres / 1000} km` : `${metres} m`}    ↑ grid north`, length + 12, height - 6);
}

function moved() {
  drawMap();
  clearTimeout(redrawTimer);
  redrawTimer = setTimeout(drawBitmap, 120);
}

function fit() {
  const { clientWidth: width, clientHeight: height } = canvas;
  view.scale = Math.max(1e-6, Math.min((width - 16) / study.size[0], (height - 40) / study.size[1]));
  view.x = (width - study.size[0] * view.scale) / 2, view.y = (height - 22 - study.size[1] * view.scale) / 2;
  drawBitmap();
}

function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  factor = Math.min(Math.max(view.scale * factor, 0.002), 5) / view.scale;
  Object.assign(view, { scale: view.scale * factor, x: x + (view.x - x) * factor, y: y + (view.y - y) * factor });
  moved();
}

function listen(choose) {
  let start = null;
  canvas.onpointerdown = (event) => {
    start = { x: event.clientX, y: event.clientY, view: { ...view }, dragged: false };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = ({ clientX, clientY }) => {
    if (!start || !(start.dragged ||= Math.hypot(clientX - start.x, clientY - start.y) > 4)) return;
    view.x = start.view.x + clientX - start.x, view.y = start.view.y + clientY - start.y;
    moved();
  };
  canvas.onpointerup = ({ offsetX, offsetY }) => {
    if (start && !start.dragged) choose(placeAt((offsetX - view.x) / view.scale, (offsetY - view.y) / view.scale));
    start = null;
  };
  canvas.onpointercancel = () => (start = null);
  // The wheel scrolls the page until the map has been clicked.
  canvas.addEventListener("wheel", (event) => {
    if (document.activeElement !== canvas && !event.ctrlKey) return;
    event.preventDefault();
    zoom(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX, event.offsetY);
  }, { passive: false });
  canvas.onkeydown = (event) => {
    const [west, north, east, south] = bounds(state.place), [x, y] = middle(state.place);
    const next = { ArrowLeft: [west - 2, y], ArrowRight: [east + 2, y], ArrowUp: [x, north - 2], ArrowDown: [x, south + 2] }[event.key];
    if (next) event.preventDefault(), choose(placeAt(...next));
  };
  $("zoom-in").onclick = () => zoom(1.6);
  $("zoom-out").onclick = () => zoom(1 / 1.6);
  $("zoom-fit").onclick = fit;
  new ResizeObserver(fit).observe(canvas);
}
