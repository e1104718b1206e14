// What both reports share: their data, colours, number formats, and saving a figure.
// Names from a scenario reach the page only as text nodes, never as markup.
"use strict";

const report = JSON.parse(document.getElementById("data").textContent);

// Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness. Dashes extend it.
const PALETTE = ["#D55E00", "#0072B2", "#009E73", "#CC79A7", "#000000", "#56B4E9", "#E69F00"];
const INK = "#1c2530";
const SOFT = "#5a6675";
const RULE = "#e3e7ec";
const colourOf = (series) => PALETTE[series % PALETTE.length];
const dashesOf = (series) => [null, [7, 3], [2, 2]][Math.floor(series / PALETTE.length) % 3];

function floats(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; ++k) bytes[k] = text.charCodeAt(k);
  return new Float32Array(bytes.buffer);
}

function numberText(value, digits = 4) {
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return (size !== 0 && (size < 1e-4 || size >= 1e6) ? rounded.toExponential() : String(rounded)).replace(/^-/, "−");
}

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== null) node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}
const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const label = (x, y, text, attributes = {}) => svg("text", {x, y, fill: SOFT, ...attributes}, text);

function picture(width, height) {
  return svg("svg", {width, height, viewBox: `0 0 ${width} ${height}`, "font-family": "Helvetica, Arial, sans-serif", "font-size": 13},
    svg("rect", {width, height, fill: "#fff"}));
}

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "13px Helvetica, Arial, sans-serif";
const textWidth = (text) => ruler.measureText(text).width;

function paintKey(key, series) {
  key.style.borderTopColor = colourOf(series);
  key.style.borderTopStyle = dashesOf(series) ? (dashesOf(series)[0] > 2 ? "dashed" : "dotted") : "solid";
  return key;
}
const keyOf = (series) => paintKey(html("i", {class: "key"}), series);
document.querySelectorAll(".key").forEach((key) => paintKey(key, Number(key.getAttribute("data-series"))));

function button(text, action) {
  const node = html("button", {type: "button"}, text);
  node.addEventListener("click", action);
  return node;
}

function download(blob, name) {
  const address = URL.createObjectURL(blob);
  html("a", {href: address, download: name.replace(/[^\p{L}\p{N}.]+/gu, "_")}).click();
  setTimeout(() => URL.revokeObjectURL(address), 60000);
}

/** Buttons that save the picture which `draw` returns, under the name which `name` returns. */
function saveButtons(name, draw) {
  const source = () => new XMLSerializer().serializeToString(draw());
  const asPng = () => {
    const image = new Image();
    image.onload = () => {
      const canvas = html("canvas", {width: 2 * image.width, height: 2 * image.height});
      canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
      canvas.toBlob((blob) => download(blob, `${name()}.png`));
    };
    image.src = `data:image/svg+xml;charset=utf-8,${encodeURIComponent(source())}`;
  };
  const asSvg = () => download(new Blob([source()], {type: "image/svg+xml"}), `${name()}.svg`);
  return html("span", {class: "save"}, button("SVG", asSvg), button("PNG", asPng));
}
