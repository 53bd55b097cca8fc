// The view from the cab: signals, speed boards and platforms, in the landscape.

import { byId, painter, theme, write } from "./dom.js";
import { Camera, SIGHT_M, drawCountry, drawTrack, hazy, trees } from "./landscape.js";
import { isLit, lightsOf } from "./lights.js";
import { view, watch } from "./link.js";
import { drawStation } from "./station.js";

const GLIDE_S = 0.2; // for so long after the last news, the picture moves on at the train's speed

const canvas = byId("windscreen");
let heardMs = 0;
let targets = []; // the signals that were last drawn, nearest first, in shares of the canvas

export const redraw = painter(canvas, (pen, width, height) => {
  if (!view.train) return;
  const { m, kmh, heading } = view.train;
  const rate = view.pace.paused ? 0 : view.pace.rate;
  const sinceS = Math.min(GLIDE_S, (performance.now() - heardMs) / 1000);
  const camera = new Camera(width, height, m + ((heading * kmh) / 3.6) * rate * sinceS, heading);
  drawCountry(pen, camera);
  drawTrack(pen, camera, kmh * rate);
  const [boards, stops] = [view.ground.boards, view.ground.stops].map((things) => things.filter((thing) => thing.heading === heading));
  const placed = (things, draw) =>
    things
      .map((thing) => ({ thing, depth: camera.depthOf(thing.at_m) }))
      .filter(({ depth }) => depth > 3 && depth < SIGHT_M)
      .map(({ thing, depth }) => ({ depth, draw: () => draw(pen, camera, thing, depth) }));
  const farthestFirst = (things) => things.sort((a, b) => b.depth - a.depth).forEach((thing) => thing.draw());
  targets = [];
  farthestFirst([...trees(pen, camera)]);
  for (const stop of stops.toReversed()) drawStation(pen, camera, stop);
  farthestFirst([...placed(stops, drawStopBoard), ...placed(boards, drawBoard), ...placed(view.ground.signals, drawSignal)]);
  if (kmh && rate && sinceS < GLIDE_S) redraw();
});

/** Draws in metres from a foot on the ground. Far things are enlarged, since a screen is not as sharp as an eye. */
function standing(pen, camera, depth, right, draw) {
  const size = camera.focal / (depth < 20 ? depth : 20 * (depth / 20) ** 0.48);
  const [middle, y] = camera.project(depth);
  const x = middle + right * size;
  pen.save();
  pen.translate(x, y);
  pen.scale(size, size);
  pen.globalAlpha = Math.min(1, (SIGHT_M - depth) / 300);
  draw();
  pen.restore();
  return { x, y, size };
}

function box(pen, fill, x, y, width, height) {
  pen.fillStyle = fill;
  pen.fillRect(x, y, width, height);
}

function disc(pen, fill, y, radius) {
  pen.beginPath();
  pen.arc(0, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = fill;
  pen.fill();
}

/** A signal stands on the left of the trains that it faces. The others see its back. */
function drawSignal(pen, camera, signal, depth) {
  const faces = signal.heading === camera.heading;
  if (!faces && depth > 400) return;
  const lights = lightsOf(view.aspects[signal.number]);
  const heights = lights.map((_, index) => -3.9 - 1.2 * (lights.length - 1 - index));
  const { x, y, size } = standing(pen, camera, depth, faces ? -2.9 : 2.9, () => {
    box(pen, hazy([150, 156, 164], depth), -0.08, heights[0], 0.16, -heights[0]);
    for (let up = 0.9; faces && signal.distant && up < 3; up += 0.8) box(pen, "#14171b", -0.09, -up, 0.18, 0.4);
    for (const height of heights) {
      disc(pen, faces ? "#eef1f5" : hazy([62, 68, 76], depth), height, 0.6);
      if (faces) disc(pen, "#06080a", height, 0.53);
    }
    if (faces) lights.forEach((light, index) => drawLight(pen, light, heights[index]));
  });
  const top = y + (heights[0] - 0.8) * size;
  const reach = Math.max(size, 0.6);
  const [left, right] = [x - reach, x + reach].map((edge) => edge / camera.width);
  if (faces) targets.unshift({ signal, left, right, top: top / camera.height, bottom: y / camera.height });
}

function drawLight(pen, light, y) {
  if (!isLit(light)) return disc(pen, "#20252c", y, 0.26);
  const colour = theme(light.colour);
  const glow = pen.createRadialGradient(0, y, 0.2, 0, y, 1.3);
  glow.addColorStop(0, `${colour}aa`);
  glow.addColorStop(1, `${colour}00`);
  disc(pen, glow, y, 1.3);
  disc(pen, colour, y, 0.33);
  disc(pen, "#fff9", y, 0.13);
}

function drawBoard(pen, camera, board, depth) {
  if (depth > 700) return;
  standing(pen, camera, depth, -4.4, () => {
    box(pen, hazy([120, 126, 134], depth), -0.05, -2.2, 0.1, 2.2);
    box(pen, "#0b0e12", -0.75, -3.1, 1.5, 1.1);
    box(pen, board.slowdown ? theme("amber") : "#f4f6f8", -0.69, -3.04, 1.38, 0.98);
    write(pen, board.kmh, 0, -2.55, 0.78, "#0b0e12");
  });
}

/** Where the head of the train is to stand. */
function drawStopBoard(pen, camera, stop, depth) {
  if (depth > 700) return;
  standing(pen, camera, depth, 2.9, () => {
    box(pen, hazy([120, 126, 134], depth), -0.05, -1.6, 0.1, 1.1);
    box(pen, "#eef1f5", -0.8, -2.2, 1.6, 0.8);
    box(pen, "#123a7d", -0.74, -2.14, 1.48, 0.68);
    write(pen, "STOP", 0, -1.8, 0.46, "#fff");
  });
}

export function startWindscreen(onSignal) {
  const signalAt = ({ offsetX, offsetY }) => {
    const [x, y] = [offsetX / canvas.clientWidth, offsetY / canvas.clientHeight];
    return targets.find(({ left, right, top, bottom }) => x > left && x < right && y > top && y < bottom)?.signal;
  };
  canvas.addEventListener("pointermove", (event) => (canvas.style.cursor = signalAt(event) ? "pointer" : ""));
  canvas.addEventListener("click", (event) => signalAt(event) && onSignal(signalAt(event)));
  watch("train", () => (heardMs = performance.now()));
  watch("train ground aspects pace", redraw);
}
