// The plots of the comparison report. dygraphs draws the axes and lines and takes the mouse; each trace has its own
// times, so the visible part is put on a common grid again after every zoom.
"use strict";

const view = {range: null, perUnit: true, phase: "all", hidden: new Set()};
const PHASE_SHADES = {a: 1, b: 0.62, c: 0.35};
const translucent = (series, opacity) => `rgba(${[1, 3, 5].map((at) => parseInt(colourOf(series).slice(at, at + 2), 16))},${opacity})`;

/** The index of the first of the sorted `values` that is not below `x`. */
function lowerBound(values, x) {
  let low = 0;
  for (let high = values.length; low < high;) {
    const middle = (low + high) >> 1;
    if (values[middle] < x) low = middle + 1;
    else high = middle;
  }
  return low;
}

function valueAt({x, y}, at) {
  const k = lowerBound(x, at);
  if (k === x.length) return null;
  if (x[k] === at) return y[k];
  return k === 0 ? null : y[k - 1] + (y[k] - y[k - 1]) * (at - x[k - 1]) / (x[k] - x[k - 1]);
}

/** Rows of [x, y1, y2...]: every point if they are few, else each trace's extremes in each of `columns` strips. */
function commonGrid(traces, [from, to], columns) {
  const parts = traces.map(({x}) => x.subarray(lowerBound(x, from), lowerBound(x, to)));
  const at = (x) => [x, ...traces.map((trace) => valueAt(trace, x))];
  if (parts.reduce((sum, part) => sum + part.length, 0) <= 4 * columns) {
    return [...new Set([from, to, ...parts.flatMap((part) => [...part])])].sort((a, b) => a - b).map(at);
  }
  const step = (to - from) / columns;
  const rows = [at(from)];
  for (let column = 0; column < columns; ++column) {
    const start = from + column * step;
    const pair = [at(start + step / 4), at(start + 3 * step / 4)];
    traces.forEach(({x, y}, index) => {
      const values = [pair[0][index + 1], pair[1][index + 1]];
      const slice = y.subarray(lowerBound(x, start), lowerBound(x, start + step));
      if (slice.length === 0) return;
      const known = [...slice, ...values.filter((value) => value !== null)];
      const extremes = [Math.min(...known), Math.max(...known)];
      if (values[0] > values[1]) extremes.reverse();
      [pair[0][index + 1], pair[1][index + 1]] = extremes;
    });
    rows.push(...pair);
  }
  return [...rows, at(to)];
}

/** Round numbers, about `count` of them, or the decades of a logarithmic axis. */
function ticks([low, high], count, logarithmic) {
  if (logarithmic && high / low >= 100) {
    const every = Math.ceil(Math.log10(high / low) / count);
    return ticks([Math.log10(low), Math.log10(high)], Infinity).filter((power) => power % every === 0).map((power) => 10 ** power);
  }
  if (logarithmic && high / low >= 10) {
    const decade = 10 ** Math.floor(Math.log10(low));
    return [1, 2, 5, 10, 20, 50, 100, 200, 500].map((factor) => factor * decade).filter((value) => value >= low && value <= high);
  }
  const rough = (high - low) / count;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = count === Infinity ? 1 : decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough * 0.999);
  const first = Math.ceil(low / step - 1e-6);
  return Array.from({length: Math.max(0, Math.floor(high / step + 1e-6) - first + 1)}, (_, k) => (first + k) * step);
}

class Plot {
  constructor(figure, data) {
    this.title = data.title;
    this.signal = data.signal;
    this.unit = data.unit;
    this.perUnit = data.perUnit;
    this.limits = data.limits;
    this.logarithmic = data.series.length > 0;
    this.names = this.logarithmic ? data.series : report.variants;
    this.traces = data.traces.map((trace) => ({...trace, x: floats(trace.x), y: floats(trace.y)})).filter(({x}) => x.length > 0);
    this.off = new Set();
    this.area = html("div", {class: "graph"});
    this.cursor = html("div", {class: "cursor"});
    this.readout = html("div", {class: "readout"});
    figure.firstChild.append(saveButtons(() => `${this.signal} ${this.title}`, () => this.picture()));
    figure.append(html("div", {class: "frame"}, this.area, this.cursor), this.readout);
    this.area.addEventListener("mousemove", (event) => {
      const x = this.graph.toDataXCoord(event.clientX - this.area.getBoundingClientRect().left) / this.xScale;
      this.linked().forEach((plot) => plot.point(x));
    });
    this.area.addEventListener("mouseleave", () => this.linked().forEach((plot) => plot.point(null)));
  }

  linked() { return this.logarithmic ? [this] : plots.filter((plot) => !plot.logarithmic); }
  get range() { return (this.logarithmic ? this.ownRange : view.range) || this.whole(); }
  get xScale() { return !this.logarithmic && this.whole()[1] <= 5 ? 1000 : 1; }
  get xUnit() { return this.logarithmic ? "rad/s" : this.xScale === 1 ? "s" : "ms"; }
  get xLabel() { return `${this.logarithmic ? "frequency" : "time"} (${this.xUnit})`; }
  get inPerUnit() { return view.perUnit && this.perUnit > 0; }
  get prefix() { return this.inPerUnit || !this.unit ? 0 : this.perUnit >= 1e6 ? 2 : this.perUnit >= 2e3 ? 1 : 0; }
  get yScale() { return this.inPerUnit ? 1 / this.perUnit : 1000 ** -this.prefix; }
  get yUnit() { return this.inPerUnit ? "pu" : ["", "k", "M"][this.prefix] + this.unit; }
  get phaseNote() { return view.phase !== "all" && this.traces.some(({phase}) => phase) ? `, phase ${view.phase}` : ""; }

  nameOf(series) { return this.names[series] + (this.off.has(series) ? " (off scale)" : ""); }

  whole() {
    if (!this.extent) {
      const traces = this.linked().flatMap((plot) => plot.traces);
      const from = traces.reduce((least, {x}) => Math.min(least, x[0]), Infinity);
      const to = traces.reduce((most, {x}) => Math.max(most, x[x.length - 1]), -Infinity);
      this.extent = to > from ? [from, to] : [0, 1];
    }
    return this.extent;
  }

  visible() {
    return this.traces.filter(({series, phase}) =>
      this.logarithmic || (!view.hidden.has(series) && (!phase || view.phase === "all" || view.phase === phase)));
  }

  rows(traces, columns) {
    const scale = [this.xScale, this.yScale];
    return commonGrid(traces, this.range, this.logarithmic ? Infinity : columns)
      .map((row) => row.map((value, k) => (value === null ? null : value * scale[Math.min(k, 1)])));
  }

  /** The variants in trouble that reach so far beyond the others in view that they would flatten them. */
  offScale() {
    if (this.logarithmic) return [];
    const traces = this.visible();
    const [from, to] = this.range;
    const span = (some) => some.reduce((bounds, {x, y}) => y.subarray(lowerBound(x, from), lowerBound(x, to) + 1)
      .reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], bounds), [Infinity, -Infinity]);
    const [low, high] = span(traces.filter(({series}) => !report.troubled.includes(series)));
    const reach = Math.max((high - low) / 2, Math.abs(low) / 20, Math.abs(high) / 20);
    if (!(reach > 0 && low <= high)) return [];
    return report.troubled.filter((variant) => {
      const [least, most] = span(traces.filter(({series}) => series === variant));
      return least < low - reach || most > high + reach;
    });
  }

  /** The visible traces in the order of drawing: those in trouble lie faintly behind. A lone variant's phases differ in shade. */
  layers() {
    const off = this.offScale();
    const traces = this.visible();
    const anySound = traces.some(({series}) => !report.troubled.includes(series));
    const alone = traces.every(({series}) => series === traces[0].series);
    return traces.map((trace) => {
      const faint = anySound && !this.logarithmic && report.troubled.includes(trace.series);
      const opacity = faint ? 0.3 : (alone && view.phase === "all" && PHASE_SHADES[trace.phase]) || 1;
      return {...trace, faint, opacity, off: off.includes(trace.series)};
    }).sort((a, b) => Number(b.faint) - Number(a.faint));
  }

  /** The range of the data that set the scale, widened to the limits that are near it. */
  valueRange(rows, traces) {
    let [low, high] = [Infinity, -Infinity];
    for (const value of rows.flatMap((row) => row.slice(1).filter((_, k) => !traces[k].off))) {
      if (value !== null && (!this.logarithmic || value > 0)) [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
    if (low > high) return this.logarithmic ? [0.1, 10] : [0, 1];
    if (this.logarithmic) return [Math.max(low, high * 1e-8) / 1.5, high * 1.5];
    const size = Math.max(Math.abs(low), Math.abs(high));
    const reach = Math.max(high - low, size / 2);
    const near = this.limits.map(({value}) => value * this.yScale).filter((value) => value > low - reach && value < high + reach);
    [low, high] = [Math.min(low, ...near), Math.max(high, ...near)];
    const room = Math.max(0.07 * (high - low), 1e-3 * size) || 1;
    return [low - room, high + room];
  }

  zoom(range) {
    const [first, last] = this.whole();
    const width = range && Math.min(Math.max(range[1] - range[0], this.logarithmic ? 0 : 1e-5 * last), last - first);
    const from = range && Math.min(Math.max(range[0], first), last - width);
    if (this.logarithmic) this.ownRange = range && [from, from + width];
    else view.range = range && [from, from + width];
    redraw(this.linked());
  }

  draw() {
    stale.delete(this);
    const traces = this.layers();
    this.off = new Set(traces.filter(({off}) => off).map(({series}) => series));
    const rows = this.rows(traces, Math.max(200, this.area.clientWidth));
    const options = {
      labels: ["x", ...traces.map((_, k) => `y${k}`)],
      series: Object.fromEntries(traces.map(({series, opacity}, k) => [`y${k}`, {color: translucent(series, opacity), strokePattern: dashesOf(series)}])),
      dateWindow: this.range.map((x) => x * this.xScale),
      valueRange: this.valueRange(rows, traces),
      ylabel: html("span", {}, this.yUnit).innerHTML,
    };
    if (traces.length === 0) {
      options.labels.push("y0");
      rows.forEach((row) => row.push(null));
    }
    if (this.graph) this.graph.updateOptions({...options, file: rows});
    else this.graph = new Dygraph(this.area, rows, {...this.fixedOptions(), ...options});
    this.point(null);
  }

  fixedOptions() {
    const ticker = (spacing) => (low, high, pixels) =>
      ticks([low, high], pixels / spacing, this.logarithmic).map((v) => ({v, label: numberText(v, 7)}));
    const follow = () => {
      if (stale.has(this)) return;
      const range = this.graph.xAxisRange().map((x) => x / this.xScale);
      if (range.some((x, k) => Math.abs(x - this.range[k]) > 1e-9 * (range[1] - range[0]))) this.zoom(range);
    };
    const {mousedown, touchstart, touchmove, touchend, willDestroyContextMyself} = Dygraph.defaultInteractionModel;
    return {
      legend: "never", highlightCircleSize: 0, strokeWidth: 1.3, gridLineColor: RULE, gridLineWidth: 1,
      axisLineColor: SOFT, xlabel: this.xLabel, rightGap: 14, logscale: this.logarithmic,
      axes: {x: {logscale: this.logarithmic, ticker: ticker(55)}, y: {axisLabelWidth: 54, ticker: ticker(26)}},
      interactionModel: {mousedown, touchstart, touchmove, touchend, willDestroyContextMyself, dblclick: () => this.zoom(null)},
      drawCallback: (graph, first) => first || setTimeout(follow),
      underlayCallback: (context, area, graph) => this.drawMarks(context, area, graph),
    };
  }

  /** The shaded intervals and limits inside `area`, given the mappings from data to pixels. */
  marks(area, toX, toY) {
    const clamp = (x) => Math.min(Math.max(toX(x * this.xScale), area.x), area.x + area.w);
    const bands = (this.logarithmic ? [] : report.shaded).map(({from, to, label}) => ({x: clamp(from), w: clamp(to) - clamp(from), label}));
    const lines = this.limits.map(({value, label}) => ({y: toY(value * this.yScale), label}))
      .filter(({y}) => y >= area.y && y <= area.y + area.h).sort((a, b) => a.y - b.y);
    // Labels that would overlap are written together, on the upper line.
    for (const line of lines) {
      const above = lines.find(({y, label}) => label && line.y - y < 14);
      if (!line.label || above === line) continue;
      if (!above.label.includes(line.label)) above.label += `, ${line.label}`;
      line.label = "";
    }
    return {bands: bands.filter(({w}) => w > 0), lines};
  }

  drawMarks(context, area, graph) {
    const {bands, lines} = this.marks(area, (x) => graph.toDomXCoord(x), (y) => graph.toDomYCoord(y));
    context.save();
    context.font = "11px sans-serif";
    for (const {x, w, label} of bands) {
      context.fillStyle = "rgba(90, 102, 117, 0.12)";
      context.fillRect(x, area.y, w, area.h);
      context.fillStyle = SOFT;
      if (w > textWidth(label)) context.fillText(label, x + 4, area.y + 11);
    }
    context.setLineDash([6, 4]);
    context.textAlign = "right";
    context.strokeStyle = context.fillStyle = INK;
    for (const {y, label} of lines) {
      context.beginPath();
      context.moveTo(area.x, Math.round(y) + 0.5);
      context.lineTo(area.x + area.w, Math.round(y) + 0.5);
      context.stroke();
      context.fillText(label, area.x + area.w - 6, y < area.y + 14 ? y + 12 : y - 4);
    }
    context.restore();
  }

  /** Shows the cursor and the values at `x`; without one, each series' extreme in view. */
  point(x) {
    const [from, to] = this.range;
    const inside = x !== null && x >= from && x <= to;
    const {y: top, h: height} = this.graph.getArea();
    this.cursor.style.cssText = inside ? `display:block;top:${top}px;height:${height}px;left:${this.graph.toDomXCoord(x * this.xScale)}px` : "";
    const extreme = (a, b) => (Math.abs(b) > Math.abs(a) ? b : a);
    const entries = this.names.map((name, series) => {
      const traces = this.visible().filter((trace) => trace.series === series);
      const values = inside ? traces.map((trace) => valueAt(trace, x)).filter((value) => value !== null)
        : traces.map((trace) => trace.y.subarray(lowerBound(trace.x, from), lowerBound(trace.x, to) + 1).reduce(extreme, 0));
      if (values.length === 0) return "";
      const peak = traces[0].phase ? Math.abs(values.reduce(extreme)) : values.reduce(extreme);
      const text = (inside ? values : [peak]).map((value) => numberText(value * this.yScale, 3)).join("  ");
      return html("span", {}, keyOf(series), `${this.nameOf(series)}: ${text}`);
    });
    this.readout.replaceChildren(html("span", {}, (inside ? `${numberText(x * this.xScale, 5)} ${this.xUnit}` : "peak") + this.phaseNote), ...entries);
  }

  /** The plot as it stands, as a vector picture with its own title and legend. */
  picture() {
    if (stale.has(this)) this.draw();
    const traces = this.layers();
    const width = 960;
    const legend = [];
    let [left, top] = [70, 50];
    for (const series of new Set(this.visible().map((trace) => trace.series))) {
      const room = 50 + textWidth(this.nameOf(series));
      if (left > 70 && left + room > width) [left, top] = [70, top + 20];
      legend.push(svg("path", {d: `M${left} ${top - 4}h22`, stroke: colourOf(series), "stroke-width": 3, "stroke-dasharray": dashesOf(series)}),
        label(left + 28, top, this.nameOf(series), {fill: INK}));
      left += room;
    }
    const area = {x: 70, y: top + 14, w: width - 94, h: 290};
    const [right, bottom] = [area.x + area.w, area.y + area.h];
    const [xRange, yRange] = [this.graph.xAxisRange(), this.graph.yAxisRange()];
    const warp = this.logarithmic ? Math.log : (value) => value;
    const share = (value, [low, high]) => Math.min(Math.max((warp(value) - warp(low)) / (warp(high) - warp(low)), -100), 100);
    const toX = (x) => Number((area.x + area.w * share(x, xRange)).toFixed(1));
    const toY = (y) => Number((bottom - area.h * share(y, yRange)).toFixed(1));
    const {bands, lines} = this.marks(area, toX, toY);
    const box = {x: area.x, y: area.y, width: area.w, height: area.h};
    const rows = this.rows(traces, area.w / 2);
    const curve = ({series, opacity}, k) => svg("polyline", {
      points: rows.filter((row) => row[k + 1] !== null).map((row) => `${toX(row[0])},${toY(row[k + 1])}`).join(" "),
      stroke: colourOf(series), "stroke-opacity": opacity, "stroke-dasharray": dashesOf(series)});

    return filled(picture(width, bottom + 48), {}, [
      label(area.x, 26, this.title + this.phaseNote, {fill: INK, "font-size": 16, "font-weight": "bold"}), ...legend,
      ...bands.flatMap(({x, w, label: text}) => [svg("rect", {...box, x, width: w, fill: SOFT, opacity: 0.12}),
        w > textWidth(text) ? label(x + 5, area.y + 15, text) : ""]),
      ...ticks(xRange, 12, this.logarithmic).flatMap((x) => [svg("path", {d: `M${toX(x)} ${area.y}V${bottom}`, stroke: RULE}),
        label(toX(x), bottom + 18, numberText(x, 7), {"text-anchor": "middle"})]),
      ...ticks(yRange, 8, this.logarithmic).flatMap((y) => [svg("path", {d: `M${area.x} ${toY(y)}H${right}`, stroke: RULE}),
        label(area.x - 7, toY(y) + 4, numberText(y, 7), {"text-anchor": "end"})]),
      svg("clipPath", {id: "area"}, svg("rect", box)),
      svg("g", {"clip-path": "url(#area)", fill: "none", "stroke-width": 1.5, "stroke-linejoin": "round"}, ...traces.map(curve)),
      ...lines.flatMap(({y, label: text}) => [svg("path", {d: `M${area.x} ${y}H${right}`, stroke: INK, "stroke-dasharray": "6 4"}),
        label(right - 6, y < area.y + 16 ? y + 14 : y - 5, text, {fill: INK, "text-anchor": "end"})]),
      svg("rect", {...box, fill: "none", stroke: SOFT}),
      label(area.x + area.w / 2, bottom + 38, this.xLabel, {"text-anchor": "middle"}),
      label(-area.y - area.h / 2, 20, this.yUnit, {"text-anchor": "middle", transform: "rotate(-90)"}),
    ]);
  }
}

const plots = [...document.querySelectorAll("figure.plot")].map((figure, k) => new Plot(figure, report.plots[k]));
const stale = new Set();

/** Draws the plots that are on the screen at once, and the others one by one, so that the page stays responsive. */
function redraw(which = plots) {
  const drawNext = () => {
    const [plot] = stale;
    if (plot) plot.draw();
    if (stale.size > 0) setTimeout(drawNext);
  };
  for (const plot of which) {
    const {top, bottom} = plot.area.getBoundingClientRect();
    if (bottom > 0 && top < innerHeight) plot.draw();
    else stale.add(plot);
  }
  setTimeout(drawNext, 50);
}

/** Three phases of several variants merge into solid colour, so those start with the phase that peaks highest. */
function firstPhase() {
  const plot = plots.find(({traces}) => traces.some(({phase}) => phase));
  if (!plot || report.variants.length < 2) return "all";
  const phased = plot.traces.filter(({phase}) => phase);
  const sound = phased.filter(({series}) => !report.troubled.includes(series));
  const peak = ({y}) => y.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return (sound.length > 0 ? sound : phased).reduce((a, b) => (peak(b) > peak(a) ? b : a)).phase;
}

/** Buttons of which one is pressed. */
function choice(title, words, first, choose) {
  const press = (word) => buttons.forEach((node) => node.setAttribute("aria-pressed", node.textContent === word));
  const buttons = words.map((word) => button(word, () => {
    press(word);
    choose(word);
    redraw();
  }));
  press(first);
  return html("span", {}, `${title} `, ...buttons);
}

function fillToolbar(toolbar) {
  report.variants.forEach((name, series) => {
    const box = html("input", {type: "checkbox", checked: ""});
    box.addEventListener("change", () => {
      view.hidden[box.checked ? "delete" : "add"](series);
      redraw();
    });
    toolbar.append(html("label", {}, box, keyOf(series), name));
  });
  toolbar.append(html("span", {class: "push"}));
  if (plots.some(({traces}) => traces.some(({phase}) => phase))) {
    toolbar.append(choice("Phase", ["all", "a", "b", "c"], view.phase, (phase) => { view.phase = phase; }));
  }
  if (plots.some(({perUnit}) => perUnit > 0)) {
    toolbar.append(choice("Units", ["pu", "SI"], "pu", (units) => {
      view.perUnit = units === "pu";
      document.body.classList.toggle("in-si", !view.perUnit);
    }));
  }
  const zooms = [button("Whole run", () => plots[0].zoom(null))];
  if (report.shaded.length > 0) {
    const {from, to} = report.shaded[0];
    zooms.unshift(button("Fault", () => plots[0].zoom([from - (to - from) / 4, to + (to - from) / 2])));
  }
  toolbar.append(html("span", {}, "Zoom ", ...zooms));
}

view.phase = firstPhase();
document.querySelectorAll("#toolbar").forEach(fillToolbar);
plots.forEach((plot) => plot.draw());
