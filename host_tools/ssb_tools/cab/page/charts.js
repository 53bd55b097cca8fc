// The instructor's two charts: the unit's curves with the train on them, and the captors' samples.

import { byId, painter, theme, write } from "./dom.js";
import { lightsOf } from "./lights.js";
import { view, watch } from "./link.js";

const BEHIND_M = 1200;
const AHEAD_M = 1300;
const CURVES = [
  ["intervention", "red", [0.35, 0.2], 0.1],
  ["alert", "amber", [0.1, 0.16], 0.1],
  ["permitted", "green", [], 0.1],
  ["kmh", "ink", [], 0.16],
];
const SCOPE_PAIRS = 2000; // two seconds
const CLOSE_PAIRS = 60;
const MID_SCALE = 2048;

let trace = []; // since the last change of cab
let samples = []; // left, right, left, ...

function stroke(pen, points, colour, width, dashes = []) {
  pen.beginPath();
  for (const point of points) pen.lineTo(...point);
  pen.setLineDash(dashes);
  Object.assign(pen, { strokeStyle: theme(colour), lineWidth: width, lineJoin: "round" });
  pen.stroke();
}

function dot(pen, x, y, radius, colour) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = theme(colour || "unlit");
  pen.fill();
}

function drawCurves(pen, width, height) {
  if (!view.train) return;
  const { train, curves, ground, aspects } = view;
  const points = [...trace, { ...train, ...curves }];
  const topKmh = 40 * Math.ceil(Math.max(80, ...points.map((point) => Math.max(point.kmh, point.intervention) + 1)) / 40);
  const [left, bottom] = [1.7, height - 1.1];
  const x = (m) => left + ((width - left) * ((m - train.m) * train.heading + BEHIND_M)) / (BEHIND_M + AHEAD_M);
  const y = (kmh) => bottom - ((bottom - 0.5) * kmh) / topKmh;

  for (let kmh = 0; kmh <= topKmh; kmh += topKmh > 200 ? 80 : 40) {
    stroke(pen, [[left, y(kmh)], [width, y(kmh)]], "edge", 0.05);
    write(pen, kmh, left - 0.3, y(kmh), 0.66, theme("faint"), "right");
  }
  pen.beginPath();
  pen.rect(left, 0, width, height);
  pen.clip();
  for (let m = 500 * Math.ceil((train.m - AHEAD_M) / 500); m < train.m + AHEAD_M; m += 500) {
    if (x(m) > left + 1.3 && x(m) < width - 1.3) write(pen, `km ${m / 1000}`, x(m), height - 0.4, 0.66, theme("faint"));
  }
  for (const signal of ground.signals.filter(({ heading }) => heading === train.heading)) {
    const at = x(signal.at_m);
    if (at < left || at > width) continue;
    stroke(pen, [[at, bottom], [at, 0.5]], "edge", 0.06);
    lightsOf(aspects[signal.number]).forEach((light, index) => dot(pen, at, 0.5 + 0.5 * index, 0.22, light.colour));
    write(pen, aspects[signal.number], at + 0.4, 0.5, 0.66, theme("ink"), "left");
  }
  drawLineSpeed(pen, x, y, width);
  if (curves.target) drawTarget(pen, Math.min(x(curves.target.at_m), width - 0.4), y(curves.target.kmh), width, curves.target);
  for (const [name, colour, dashes, thickness] of CURVES) {
    stroke(pen, points.map((point) => [x(point.m), y(point[name])]).reverse(), colour, thickness, dashes);
  }
  dot(pen, x(train.m), y(train.kmh), 0.28, "ink");
}

/** As the boards give it, as a shade under the curves. */
function drawLineSpeed(pen, x, y, width) {
  const boards = view.ground.boards.filter((board) => board.heading === view.train.heading && !board.slowdown);
  pen.fillStyle = "#ffffff0d";
  boards.forEach(({ at_m, kmh }, index) => {
    const [from, to] = [x(at_m), boards[index + 1] ? x(boards[index + 1].at_m) : width];
    pen.fillRect(from, y(kmh), to - from, y(0) - y(kmh));
  });
}

function drawTarget(pen, x, y, width, { kmh }) {
  stroke(pen, [[x - 0.3, y - 0.55], [x, y], [x + 0.3, y - 0.55], [x - 0.3, y - 0.55], [x, y]], "blue", 0.12);
  const [aside, align] = x < width - 5 ? [0.55, "left"] : [-0.55, "right"];
  write(pen, kmh ? `target ${kmh}` : "target: stop", x + aside, y - 0.4, 0.66, theme("blue"), align);
}

/** For each captor, two seconds in which the code shows, and the last 60 ms in which the carrier does. */
function drawScope(pen, width, height) {
  const split = width * 0.72;
  const fullScale = Math.max(200, ...samples.map(Math.abs)) * 1.15;
  const pairs = samples.length / 2;
  ["L", "R"].forEach((name, side) => {
    const y = (value) => (height - 0.8) * (0.25 + 0.5 * side - (0.25 * value) / fullScale);
    const last = (count) => Array.from({ length: count }, (_, index) => samples[2 * (pairs - count + index) + side] ?? 0);
    const slow = last(SCOPE_PAIRS);
    const edge = (pick, margin) =>
      Array.from({ length: SCOPE_PAIRS / 20 }, (_, cycle) => [
        1 + ((split - 1.3) * cycle * 20) / SCOPE_PAIRS,
        y(pick(...slow.slice(cycle * 20, cycle * 20 + 20))) + margin,
      ]);
    pen.beginPath();
    for (const point of [...edge(Math.max, -0.03), ...edge(Math.min, 0.03).reverse()]) pen.lineTo(...point);
    pen.fillStyle = `${theme("blue")}aa`;
    pen.fill();
    const close = last(CLOSE_PAIRS).map((value, index) => [split + 0.3 + ((width - split - 0.6) * index) / CLOSE_PAIRS, y(value)]);
    stroke(pen, close, "blue", 0.08);
    write(pen, name, 0.5, y(0), 0.66, theme("faint"));
  });
  stroke(pen, [[split, 0], [split, height]], "edge", 0.06);
  write(pen, "2 s", split - 0.3, height - 0.45, 0.62, theme("faint"), "right");
  write(pen, "60 ms", width - 0.3, height - 0.45, 0.62, theme("faint"), "right");
}

/** The ADC's words, which come as base64. */
function unpack(block) {
  const words = new DataView(Uint8Array.from(atob(block), (letter) => letter.charCodeAt(0)).buffer);
  return Array.from({ length: words.byteLength / 2 }, (_, index) => words.getUint16(2 * index, true) - MID_SCALE);
}

export function startCharts() {
  const redrawCurves = painter(byId("curves"), drawCurves);
  const redrawScope = painter(byId("scope"), drawScope);
  watch("drive", () => ([trace, samples] = [[], []]));
  watch("trace", ({ trace: news, train }) => {
    trace = [...trace, ...news].filter(({ m, heading }) => heading === train.heading && Math.abs(train.m - m) < BEHIND_M + 50);
    trace = trace.slice(-1000);
  });
  watch("train curves aspects", redrawCurves, 100);
  watch("samples", ({ samples: news }) => {
    samples = samples.concat(...news.map(unpack)).slice(-2 * SCOPE_PAIRS);
    redrawScope();
  });
}
