// The map of the sweep report: for each variant, one measure over two parameters, at its worst over all the others.
"use strict";

const {axes, measures} = report.map;
const cells = floats(report.map.cells);
const NO_AXIS = {name: "", values: [""]};
const longest = axes.map((_, k) => k).sort((a, b) => axes[b].values.length - axes[a].values.length);
const [longestAxis = -1, nextAxis = -1] = longest;
const chosen = {measure: 0, across: longestAxis, down: nextAxis};

/** worst[variant][row][column] */
function project() {
  const worse = measures[chosen.measure].lowIsWorse ? Math.min : Math.max;
  const [across, down] = [axes[chosen.across] || NO_AXIS, axes[chosen.down] || NO_AXIS];
  const worst = report.variants.map(() => down.values.map(() => across.values.map(() => NaN)));
  for (let cell = 0; cell < cells.length / measures.length; ++cell) {
    const value = cells[cell * measures.length + chosen.measure];
    if (Number.isNaN(value)) continue;
    let [rest, row, column] = [cell, 0, 0];
    for (let k = axes.length - 1; k >= 0; --k) {
      if (k === chosen.across) column = rest % axes[k].values.length;
      if (k === chosen.down) row = rest % axes[k].values.length;
      rest = Math.floor(rest / axes[k].values.length);
    }
    const line = worst[rest][row];
    line[column] = Number.isNaN(line[column]) ? value : worse(line[column], value);
  }
  return {worst, across, down};
}

function blend(stops, share) {
  const at = Math.min(Math.max(share, 0), 1) * (stops.length - 1);
  const k = Math.min(Math.floor(at), stops.length - 2);
  return stops[k].map((part, channel) => Math.round(part + (stops[k + 1][channel] - part) * (at - k)));
}

/** Blue against orange for margins, so that passing and failing differ for every reader; darker is further from 0. */
function colourScale(values, {isMargin, lowIsWorse}) {
  const finite = values.filter(Number.isFinite);
  const low = finite.reduce((a, b) => Math.min(a, b), isMargin ? 0 : finite[0] || 0);
  const high = finite.reduce((a, b) => Math.max(a, b), isMargin ? 0 : finite[0] || 0);
  const colour = (value) => {
    if (Number.isNaN(value)) return [240, 242, 245];
    if (!Number.isFinite(value)) return (value < 0) === lowIsWorse ? [45, 35, 40] : [240, 242, 245];
    if (isMargin && value < 0) return blend([[253, 208, 162], [235, 120, 30], [150, 50, 0]], value / low);
    if (isMargin) return blend([[226, 239, 249], [120, 180, 220], [0, 100, 165]], value / (high || 1));
    const share = (value - low) / (high - low || 1);
    return blend([[247, 244, 250], [160, 150, 200], [74, 30, 134]], lowIsWorse ? 1 - share : share);
  };
  return {low, high, colour};
}

const cellText = (value, digits) => (Number.isNaN(value) ? "" : Number.isFinite(value) ? numberText(value, digits) : value < 0 ? "✕" : "∞");
const shortened = (text) => (text.length > 28 ? `${text.slice(0, 27)}…` : text);

function drawPanel(name, grid, {across, down, cell, gutter, colour, unit}) {
  const panel = svg("g", {}, label(gutter, 14, name, {fill: INK, "font-weight": "bold", "font-size": 14}));
  const [top, bottom] = [24, 24 + cell.h * grid.length];
  grid.forEach((line, row) => line.forEach((value, column) => {
    const [x, y] = [gutter + column * cell.w, top + row * cell.h];
    const [red, green, blue] = colour(value);
    const place = [[across, column], [down, row]].filter(([axis]) => axis.name).map(([axis, k]) => `${axis.name} = ${axis.values[k]}`);
    panel.append(svg("rect", {class: "cell", x, y, width: cell.w, height: cell.h, fill: `rgb(${red},${green},${blue})`, stroke: cell.w > 12 ? "#fff" : null},
      svg("title", {}, `${[name, ...place].join(", ")}: ${Number.isNaN(value) ? "no value" : `${cellText(value, 5)} ${unit}`}`)));
    const text = [3, 2].map((digits) => cellText(value, digits)).find((words) => 0.85 * textWidth(words) < cell.w - 3);
    if (text && cell.h >= 16) {
      panel.append(label(x + cell.w / 2, y + cell.h / 2 + 4, text, {"text-anchor": "middle", "font-size": 11, "pointer-events": "none",
        fill: 0.3 * red + 0.6 * green + 0.1 * blue < 135 ? "#fff" : INK}));
    }
  }));
  const everyColumn = Math.ceil((Math.max(...across.values.map((text) => textWidth(shortened(text)))) + 6) / cell.w);
  across.values.forEach((text, k) => k % everyColumn ||
    panel.append(label(gutter + (k + 0.5) * cell.w, bottom + 16, shortened(text), {"text-anchor": "middle", "font-size": 12})));
  down.values.forEach((text, k) => k % Math.ceil(15 / cell.h) ||
    panel.append(label(gutter - 7, top + (k + 0.5) * cell.h + 4, shortened(text), {"text-anchor": "end", "font-size": 12})));
  panel.append(label(gutter + cell.w * across.values.length / 2, bottom + 35, across.name, {"text-anchor": "middle"}),
    label(-(top + bottom) / 2, 13, down.name, {"text-anchor": "middle", transform: "rotate(-90)"}));
  return panel;
}

function drawLegend({low, high, colour}, measure, hasEndless) {
  const legend = svg("g", {}, label(0, 16, measure.name + (measure.unit ? ` (${measure.unit})` : ""), {fill: INK, "font-size": 15, "font-weight": "bold"}));
  const [left, width, steps] = [0, 300, 60];
  for (let k = 0; k < steps; ++k) {
    const fill = `rgb(${colour(low + (high - low) * (k + 0.5) / steps)})`;
    legend.append(svg("rect", {x: left + k * width / steps, y: 28, width: width / steps + 0.5, height: 10, fill}));
  }
  legend.append(label(left, 53, numberText(low, 3), {"font-size": 12}), label(left + width, 53, numberText(high, 3), {"text-anchor": "end", "font-size": 12}));
  const zero = width * low / (low - high);
  if (zero > 45 && zero < width - 45) legend.append(label(left + zero, 53, "0", {"text-anchor": "middle", "font-size": 12}));
  const notes = [measure.isMargin ? "Orange fails this check, blue passes it." : "Darker is worse.", hasEndless ? "Black: the run failed or never settled." : ""];
  legend.append(label(left + width + 20, 38, notes.join(" ")));
  return legend;
}

function drawMap() {
  const {worst, across, down} = project();
  const measure = measures[chosen.measure];
  const values = worst.flat(2);
  const scale = colourScale(values, measure);
  const width = 1240;
  const gutter = 32 + Math.max(...down.values.map((text) => textWidth(shortened(text))));
  const wanted = gutter + 24 + across.values.length * (across.values.length > 12 ? 14 : 42);
  const most = Math.max(1, Math.min(worst.length, 4, Math.floor(width / wanted)));
  const lines = Math.ceil(worst.length / most);
  const perLine = Math.ceil(worst.length / lines);
  const cell = {w: Math.min(120, (width / perLine - gutter - 24) / across.values.length), h: Math.max(4, Math.min(30, 420 / down.values.length))};
  const height = 80 + cell.h * down.values.length;
  const panels = worst.map((grid, k) => filled(
    drawPanel(report.variants[k], grid, {across, down, cell, gutter, colour: scale.colour, unit: measure.unit}),
    {transform: `translate(${(k % perLine) * width / perLine} ${76 + Math.floor(k / perLine) * height})`}, []));
  const legend = drawLegend(scale, measure, values.some((value) => Math.abs(value) === Infinity));
  return filled(picture(width, 66 + lines * height), {}, [filled(legend, {transform: "translate(4 0)"}, []), ...panels]);
}

const mapFrame = html("div");
const selects = {};

function selector(title, key, options) {
  selects[key] = html("select", {}, ...options.map(([value, text]) => html("option", {value}, text)));
  selects[key].addEventListener("change", () => {
    const other = {across: "down", down: "across"}[key];
    const value = Number(selects[key].value);
    if (other && chosen[other] === value) chosen[other] = chosen[key];
    chosen[key] = value;
    showMap();
  });
  return html("label", {}, title, selects[key]);
}

function showMap() {
  for (const [key, select] of Object.entries(selects)) select.value = chosen[key];
  mapFrame.replaceChildren(drawMap());
}

const axisOptions = [...axes.map(({name}, k) => [k, name]), [-1, "nothing"]];
document.getElementById("map").append(
  html("p", {}, "Each cell holds its worst case over the parameters that are not shown."),
  html("div", {class: "toolbar", style: "position: static"},
    selector("Show", "measure", measures.map(({name}, k) => [k, name])),
    selector("Across", "across", axisOptions), selector("Down", "down", axisOptions),
    html("span", {class: "push"}, saveButtons(() => `map ${measures[chosen.measure].name}`, drawMap))),
  html("figure", {}, mapFrame));
showMap();
