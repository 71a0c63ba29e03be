// @ts-check
// The report's 3D view, and the selection that it shares with the tables and the source.
// It draws into a plain canvas, so that it works and prints where there is no WebGL.
"use strict";

/** @param {string} text @returns {Float32Array} */
function unpack(text) {
  return new Float32Array(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

/** @type {{points: string, wires: string[], auxiliary: boolean}[]} */
const packed = JSON.parse(document.getElementById("scene")?.textContent ?? "[]");
const objects = packed.map((one) => ({ ...one, points: unpack(one.points), wires: one.wires.map(unpack) }));
const canvas = /** @type {HTMLCanvasElement} */ (document.querySelector("canvas"));
const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
const marked = /** @type {HTMLElement[]} */ ([...document.querySelectorAll("[data-objects]")]);
const view = { yaw: -0.6, pitch: -1.05, zoom: 1, x: 0, y: 0, moved: 0 };
/** @type {Set<number>} */
let chosen = new Set();
/** The object at each pixel, counted from 1. */
let owners = new Uint32Array();

const low = [Infinity, Infinity, Infinity];
const high = [-Infinity, -Infinity, -Infinity];
for (const { points } of objects) {
  points.forEach((value, at) => {
    if (at % 4 < 3) [low[at % 4], high[at % 4]] = [Math.min(low[at % 4], value), Math.max(high[at % 4], value)];
  });
}
const centre = low.map((value, axis) => (value + high[axis]) / 2 || 0);
let reach = 1e-3;
for (const { points } of objects) {
  for (let at = 0; at < points.length; at += 4) reach = Math.max(reach, 2 * Math.hypot(...centre.map((middle, axis) => points[at + axis] - middle)));
}
const total = objects.reduce((sum, one) => sum + one.points.length / 4, 0);

/** @returns {(from: Float32Array, at: number) => number[]} pixel x and y, and depth */
function projection() {
  const [cy, sy, cp, sp] = [Math.cos(view.yaw), Math.sin(view.yaw), Math.cos(view.pitch), Math.sin(view.pitch)];
  const scale = (0.96 * view.zoom * Math.min(canvas.width, canvas.height)) / reach;
  return (from, at) => {
    const [x, y, z] = [from[at] - centre[0], from[at + 1] - centre[1], from[at + 2] - centre[2]];
    const [across, along] = [cy * x - sy * y, sy * x + cy * y];
    return [canvas.width / 2 + view.x + scale * across, canvas.height / 2 + view.y - scale * (cp * along - sp * z), sp * along + cp * z];
  };
}

/** @param {number} share @returns {number[]} */
function colour(share) {
  return (share < 0 ? [33, 102, 172] : [178, 24, 43]).map((end) => 200 + (end - 200) * Math.min(Math.abs(share), 1));
}

function draw() {
  [canvas.width, canvas.height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.max(1, size * devicePixelRatio));
  const { width, height } = canvas;
  const [image, project] = [pen.createImageData(width, height), projection()];
  const depths = new Float32Array(width * height).fill(-Infinity);
  const dot = Math.round(devicePixelRatio * (total > 40000 ? 2 : 3));
  owners = new Uint32Array(width * height);
  objects.forEach(({ points }, index) => {
    const dimmed = chosen.size > 0 && !chosen.has(index);
    for (let at = 0; at < points.length; at += 4) {
      const [x, y, nearness] = project(points, at);
      if (x < 0 || y < 0 || x >= width - dot || y >= height - dot) continue;
      const [depth, paint] = [nearness - (dimmed ? 2 * reach : 0), [...colour(points[at + 3]), dimmed ? 45 : 255]];
      for (let part = 0; part < dot * dot; part++) {
        const pixel = (Math.floor(y) + Math.floor(part / dot)) * width + Math.floor(x) + (part % dot);
        if (depth < depths[pixel]) continue;
        [depths[pixel], owners[pixel]] = [depth, index + 1];
        image.data.set(paint, 4 * pixel);
      }
    }
  });
  pen.putImageData(image, 0, 0);
  objects.forEach(({ wires, auxiliary }, index) => {
    pen.strokeStyle = chosen.has(index) ? "#d98e04" : auxiliary ? "#17703a" : "#1d273340";
    pen.lineWidth = devicePixelRatio * (chosen.has(index) ? 2 : 1);
    pen.setLineDash(auxiliary ? [10, 4, 2, 4] : []);
    for (const wire of wires) {
      pen.beginPath();
      for (let at = 0; at < wire.length; at += 3) pen.lineTo(project(wire, at)[0], project(wire, at)[1]);
      pen.stroke();
    }
  });
}

/** @param {HTMLElement} element @returns {number[]} */
function objectsOf(element) {
  return (element.dataset.objects ?? "").split(" ").filter(Boolean).map(Number);
}

/** Lights an element, its place in the source, and the objects that it names. @param {HTMLElement | undefined} picked */
function select(picked) {
  const element = picked?.classList.contains("picked") ? undefined : picked;
  chosen = new Set(element ? objectsOf(element) : []);
  const rows = marked.filter((row) => row.matches(".object, g") && chosen.has(objectsOf(row)[0]));
  const places = new Set([element, ...rows].map((one) => one?.dataset.place).filter(Boolean));
  const lit = new Set(rows);
  for (const other of marked) {
    other.classList.toggle("selected", lit.has(other) || (!other.matches(".object") && places.has(other.dataset.place)));
    other.classList.toggle("picked", other === element);
  }
  draw();
}

/** @param {MouseEvent} event */
function pick(event) {
  const [x, y] = [event.offsetX, event.offsetY].map((at) => Math.round(at * devicePixelRatio));
  const offsets = Array.from({ length: 441 }, (_, at) => [(at % 21) - 10, Math.floor(at / 21) - 10]);
  offsets.sort((a, b) => Math.hypot(...a) - Math.hypot(...b));
  const owner = offsets.map(([dx, dy]) => owners[(y + dy) * canvas.width + x + dx]).find(Boolean) ?? 0;
  const row = marked.find((one) => one.matches(".object") && objectsOf(one)[0] === owner - 1);
  select(row);
  row?.scrollIntoView({ block: "nearest" });
}

marked.forEach((element) => element.addEventListener("click", () => select(element)));
canvas.addEventListener("pointerdown", (event) => {
  view.moved = 0;
  canvas.setPointerCapture(event.pointerId);
});
canvas.addEventListener("pointermove", ({ buttons, shiftKey, movementX, movementY }) => {
  if (!buttons) return;
  view.moved += Math.hypot(movementX, movementY);
  if (shiftKey) [view.x, view.y] = [view.x + movementX * devicePixelRatio, view.y + movementY * devicePixelRatio];
  else [view.yaw, view.pitch] = [view.yaw + movementX / 150, view.pitch + movementY / 150];
  draw();
});
canvas.addEventListener("click", (event) => view.moved < 4 && pick(event));
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  const factor = Math.exp(-event.deltaY / 500);
  [view.zoom, view.x, view.y] = [view.zoom * factor, view.x * factor, view.y * factor];
  draw();
});
addEventListener("resize", draw);
draw();
