// A station, to the right of the track. Its place and its name are the line's; its looks are made up.

import { write } from "./dom.js";
import { hazy, polygon, ribbon } from "./landscape.js";

const PLATFORM_M = [-130, 70]; // from the place where the train's head stands
const PLATFORM_HEIGHT_M = 0.55;
const BUILDING_M = 44;
const LAMPS_APART_M = 30;

export function drawStation(pen, camera, stop) {
  const depth = camera.depthOf(stop.at_m);
  const [near, far] = PLATFORM_M.map((m) => Math.max(3, depth + m));
  if (far <= 3 || near > 900) return;
  const band = (colour, one, other) => ribbon(pen, camera, hazy(colour, near), one, other, near, far);
  band([44, 42, 44], [1.75, 0], [1.75, PLATFORM_HEIGHT_M]);
  band([112, 104, 106], [1.75, PLATFORM_HEIGHT_M], [9, PLATFORM_HEIGHT_M]);
  band([168, 160, 158], [1.75, PLATFORM_HEIGHT_M], [2.1, PLATFORM_HEIGHT_M]);
  band([216, 180, 70], [2.45, PLATFORM_HEIGHT_M], [2.58, PLATFORM_HEIGHT_M]);
  drawBuilding(pen, camera, depth + BUILDING_M, stop.name);
  for (let at = depth + 30; at > Math.max(4, near); at -= LAMPS_APART_M) drawLamp(pen, camera, at);
}

function drawLamp(pen, camera, depth) {
  const [x, foot] = camera.project(depth, 5.6, PLATFORM_HEIGHT_M);
  const size = camera.focal / depth;
  const top = foot - 4.2 * size;
  pen.fillStyle = hazy([30, 34, 40], depth);
  pen.fillRect(x - 0.05 * size, top, 0.1 * size, foot - top);
  const glow = pen.createRadialGradient(x, top, 0, x, top, 1.1 * size);
  for (const [share, colour] of [[0.17, "#fff6dc"], [0.2, "#ffe0a070"], [1, "#ffe0a000"]]) glow.addColorStop(share, colour);
  pen.fillStyle = glow;
  pen.fillRect(x - 1.1 * size, top - 1.1 * size, 2.2 * size, 2.2 * size);
}

/** Each corner is in metres: beyond the near gable, to the right of the track, and up. */
function drawBuilding(pen, camera, depth, name) {
  if (depth < 4) return;
  const at = ([beyond, right, up]) => camera.project(depth + beyond, right, up);
  const face = (colour, ...corners) => polygon(pen, hazy(colour, depth), corners.map(at));
  const onGable = (colour, left, right, low, high) => face(colour, [0, left, low], [0, right, low], [0, right, high], [0, left, high]);
  const onFront = (colour, from, to, low, high) => face(colour, [from, 9, low], [to, 9, low], [to, 9, high], [from, 9, high]);
  const lit = [255, 218, 146];
  onFront([132, 90, 74], 0, 18, 0.5, 7.4);
  onGable([178, 128, 96], 9, 18, 0.3, 7.4);
  onGable([118, 96, 88], 9, 18, 0.3, 1.1);
  face([92, 48, 44], [18.5, 8.4, 7.3], [-0.5, 8.4, 7.3], [-0.5, 18.6, 7.3], [4, 13.5, 9.8], [14, 13.5, 9.8]);
  for (const [low, high] of [[1.5, 3.1], [5.2, 6.6]]) {
    for (const right of [10.3, 13, 15.7]) onGable(lit, right, right + 1, low, high);
    for (const beyond of [2, 6.3, 10.6, 15]) onFront(lit, beyond, beyond + 1.3, low, high);
  }
  onGable([238, 241, 245], 9.4, 17.6, 3.5, 4.8);
  onGable([18, 58, 125], 9.5, 17.5, 3.6, 4.7);
  const size = camera.focal / depth;
  write(pen, name, ...at([0, 13.5, 4.15]), 0.85 * size, "#fff", "center", 7.6 * size);
}
