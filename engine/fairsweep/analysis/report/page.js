// The heat map. Users' text reaches the page only as text nodes, or drawn on the canvas.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const [canvas, tip, form, key] = ["map", "tip", "selectors", "key"].map((id) => document.getElementById(id));
const axes = new Map(data.axes.map((axis) => [axis.name, axis]));
const at = new Map(data.axes.map((axis) => [axis.name, axis.start]));
const state = { output: data.first, across: null, up: null };
const STATUS = ["pending", "does not apply", "failed", "invalid"];
const DIVERGING = [[49, 116, 178], [158, 202, 225], [247, 247, 247], [244, 165, 130], [190, 40, 50]];
const RISING = [[255, 255, 217], [199, 233, 180], [65, 182, 196], [34, 94, 168], [20, 40, 110]];
let box;

const size = (name) => (name === null ? 1 : axes.get(name).labels.length);
const output = () => data.outputs[state.output];

function read(array, column, row) {
  if (!array) return NaN;
  array.numbers ??= new Float64Array(Uint8Array.from(atob(array.bytes), (c) => c.charCodeAt(0)).buffer);
  const place = (dim) => (dim === state.across ? column : dim === state.up ? row : at.get(dim));
  return array.numbers[array.dims.reduce((index, dim) => index * size(dim) + place(dim), 0)];
}

// To the second digit of the error, if there is one.
function shown(value, error = 0, digits = 8, unit = output().unit) {
  const [scale, sign] = unit === "fraction" ? [100, "%"] : [1, ""];
  if (!(error > 0)) return Number((value * scale).toPrecision(digits)) + sign;
  const decimals = Math.min(20, 1 - Math.floor(Math.log10(error * scale)));
  const rounded = (each) => Math.round(each * scale * 10 ** decimals) / 10 ** decimals;
  return [value, error].map((each) => rounded(each).toFixed(Math.max(decimals, 0)) + sign).join(" ± ");
}

function addSelector(name, id, texts, chosen, choose) {
  const label = form.appendChild(document.createElement("label"));
  const select = document.createElement("select");
  label.append(name, select);
  select.id = id;
  texts.forEach((text, index) => select.add(new Option(text, index, false, index === chosen)));
  select.onchange = () => {
    choose(select.selectedIndex);
    refresh();
    document.getElementById(id).focus();
  };
}

// Keeps the two sides of the map among the output's axes, and offers the rest.
function refresh() {
  const rank = (dim) => (size(dim) > 1) * (size(dim) + 1e6 * axes.get(dim).isNumeric);
  const dims = output().values.dims;
  const best = dims.filter((dim) => size(dim) > 1).sort((a, b) => rank(b) - rank(a));
  if (!best.includes(state.up)) state.up = best.length > 1 && best.includes(data.solved) ? data.solved : null;
  if (!best.includes(state.across)) state.across = best.find((dim) => dim !== state.up) ?? null;
  if (state.up === null || state.up === state.across) state.up = best.find((dim) => dim !== state.across) ?? null;

  form.replaceChildren();
  addSelector("output", "output", data.outputs.map((each) => each.title), state.output, (index) => (state.output = index));
  for (const [side, other] of best.length > 1 ? [["across", "up"], ["up", "across"]] : []) {
    addSelector(side, side, best, best.indexOf(state[side]), (index) => {
      if (best[index] === state[other]) state[other] = state[side];
      state[side] = best[index];
    });
  }
  for (const dim of dims.filter((dim) => dim !== state.across && dim !== state.up)) {
    addSelector(dim, `axis-${dim}`, axes.get(dim).labels, at.get(dim), (index) => at.set(dim, index));
  }
  draw();
}

function colourScale(low, high, level) {
  const reach = Math.max(Math.abs(high - level), Math.abs(low - level)) || 1;
  const stops = level === null ? RISING : DIVERGING;
  return (value) => {
    if (Number.isNaN(value)) return "#c4c8cc";
    const share = level === null ? (value - low) / (high - low || 1) : 0.5 + (value - level) / (2 * reach);
    const position = Math.min(Math.max(share, 0), 0.9999) * (stops.length - 1);
    const [from, to] = stops.slice(Math.floor(position));
    return `rgb(${from.map((part, index) => Math.round(part + (to[index] - part) * (position % 1)))})`;
  };
}

function draw() {
  const ratio = window.devicePixelRatio;
  canvas.style.maxHeight = `${size(state.up) * 120 + 62}px`;
  [canvas.width, canvas.height] = [canvas.clientWidth * ratio, canvas.clientHeight * ratio];
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "12px system-ui, sans-serif";
  pen.textBaseline = "middle";
  const [columns, rows] = [size(state.across), size(state.up)];
  const height = Math.min(canvas.clientHeight - 62, rows * 120);
  box = { left: 100, top: 10, width: canvas.clientWidth - 220, height, columns, rows };
  const x = (column) => Math.round(box.left + (column * box.width) / columns);
  const y = (row) => Math.round(box.top + box.height * (1 - row / rows));

  const cells = Array.from({ length: columns }, (_, column) =>
    Array.from({ length: rows }, (_, row) => read(output().values, column, row)));
  const known = cells.flat().filter(Number.isFinite);
  const [low, high] = [known.reduce((a, b) => Math.min(a, b), Infinity), known.reduce((a, b) => Math.max(a, b), -Infinity)];
  const level = output().level;
  const colour = colourScale(low, high, level);
  cells.forEach((line, column) => line.forEach((value, row) => {
    pen.fillStyle = colour(value);
    pen.fillRect(x(column), y(row + 1), x(column + 1) - x(column), y(row) - y(row + 1));
  }));
  if (level !== null) drawLevel(pen, cells, level, x, y);
  if (known.length) drawColourBar(pen, colour, low, high);
  drawAxes(pen, x, y);
  key.textContent = (level === null ? "" : ` A black edge parts cells on either side of ${shown(level)}.`)
    + (known.length < columns * rows ? " Grey cells have no result." : "");
}

function drawLevel(pen, cells, level, x, y) {
  const parted = (one, other) => Number.isFinite(one + other) && one > level !== other > level;
  pen.fillStyle = "black";
  cells.forEach((line, column) => line.forEach((value, row) => {
    if (parted(value, cells[column + 1]?.[row])) pen.fillRect(x(column + 1) - 1, y(row + 1) - 1, 2, y(row) - y(row + 1) + 2);
    if (parted(value, line[row + 1])) pen.fillRect(x(column), y(row + 1) - 1, x(column + 1) - x(column), 2);
  }));
}

function drawColourBar(pen, colour, low, high) {
  const left = box.left + box.width + 16;
  for (let down = 0; down < box.height; down++) {
    pen.fillStyle = colour(high - ((high - low) * down) / box.height);
    pen.fillRect(left, box.top + down, 14, 1.5);
  }
  pen.fillStyle = "#1c2430";
  pen.textAlign = "left";
  const rough = (high - low) / Math.max(2, box.height / 50);
  const step = [1, 2, 5, 10].map((each) => each * 10 ** Math.floor(Math.log10(rough))).find((each) => each >= rough);
  if (!(rough > 1e-9 * Math.abs(high))) return pen.fillText(shown(high, 0, 6), left + 19, box.top + box.height / 2);
  for (let count = Math.ceil(low / step); count * step <= high; count++) {
    pen.fillText(shown(count * step).replace(/(?<![.\d])\d{4,}/, (digits) => Number(digits).toLocaleString("en")), left + 19, box.top + (box.height * (high - count * step)) / (high - low), 84);
  }
}

function drawAxes(pen, x, y) {
  const everyNth = (count, most) => [1, 2, 5, 10, 20, 50, 100].find((each) => count / each <= most) ?? count;
  pen.fillStyle = "#1c2430";
  if (state.across !== null) {
    const { labels, title } = axes.get(state.across);
    const step = everyNth(labels.length, box.width / 64);
    pen.textAlign = "center";
    for (let at = 0; at < labels.length; at += step) pen.fillText(labels[at], x(at + 0.5), y(0) + 14, x(step) - x(0) - 4);
    pen.fillText(title, box.left + box.width / 2, y(0) + 38, box.width);
  }
  if (state.up !== null) {
    const { labels, title, isNumeric } = axes.get(state.up);
    const step = everyNth(labels.length, box.height / (isNumeric ? 30 : 13));
    pen.textAlign = "right";
    for (let at = 0; at < labels.length; at += step) pen.fillText(labels[at], box.left - 6, y(at + 0.5), 72);
    pen.textAlign = "center";
    pen.rotate(-Math.PI / 2);
    pen.fillText(title, -box.top - box.height / 2, 10, box.height);
  }
}

canvas.onpointermove = canvas.onpointerdown = ({ offsetX, offsetY }) => {
  const column = Math.floor(((offsetX - box.left) / box.width) * box.columns);
  const row = Math.floor((1 - (offsetY - box.top) / box.height) * box.rows);
  tip.hidden = !(column >= 0 && column < box.columns && row >= 0 && row < box.rows);
  if (tip.hidden) return;
  const value = read(output().values, column, row);
  const result = Number.isNaN(value)
    ? STATUS[read(data.status, column, row)] ?? "no result"
    : shown(value, read(output().errors, column, row));
  const places = [[state.across, column], [state.up, row]].filter(([dim]) => dim !== null);
  const lines = places.map(([dim, index]) => `${dim} = ${axes.get(dim).labels[index]}`);
  for (const { name, unit, texts, values } of data.parameters) {
    const set = read(values, column, row);
    if (!Number.isNaN(set)) lines.push(`${name} = ${texts ? texts[set] : shown(set, 0, 6, unit)}`);
  }
  tip.textContent = [`${output().name}: ${result}`, ...lines].join("\n");
  tip.style.left = `${Math.min(offsetX + 14, canvas.clientWidth - tip.offsetWidth)}px`;
  tip.style.top = `${offsetY + 14}px`;
};
canvas.onpointerleave = () => (tip.hidden = true);
window.onresize = draw;
refresh();
window.onbeforeprint = () => document.querySelectorAll("details:not(.screen)").forEach((each) => (each.open = true));
