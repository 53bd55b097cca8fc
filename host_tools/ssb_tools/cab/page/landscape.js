// The country and the track, in perspective. All of it is made up, and follows from the place alone.

export const SIGHT_M = 1500;
const EYE_M = 3;
const HALF_GAUGE_M = 0.72;
const HAZE = [122, 124, 150];
const DEPTHS_M = Array.from({ length: 44 }, (_, index) => 3 * (SIGHT_M / 3) ** (index / 43));

const bend = (m) => 70 * Math.sin(m / 640) + 26 * Math.sin(m / 300 + 1);
const bearing = (m) => bend(m + 0.5) - bend(m - 0.5);
const chance = (seed) => Math.abs(Math.sin(seed * 127.1) * 43758.5453) % 1;

/** Where things fall on the canvas, for a driver at `m` who looks along `heading`. */
export class Camera {
  constructor(width, height, m, heading) {
    Object.assign(this, { width, height, m, heading, horizon: height * 0.56, focal: height * 2.1 });
  }

  depthOf(at_m) {
    return (at_m - this.m) * this.heading;
  }

  /** The point `right` metres from the track's middle and `up` above the rails. */
  project(depth, right = 0, up = 0) {
    const along = depth * this.heading;
    const aside = (bend(this.m + along) - bend(this.m) - along * bearing(this.m)) * this.heading;
    const scale = this.focal / depth;
    return [this.width / 2 + (aside + right) * scale, this.horizon + (EYE_M - up) * scale];
  }

  /** The places ahead that are multiples of `step`, the farthest first, as [count, depth]. */
  *every(step, reach) {
    const here = this.m * this.heading;
    for (let count = Math.floor((here + reach) / step); count * step > here + 3; count--) {
      yield [count * this.heading, count * step - here];
    }
  }
}

/** A colour as it looks through this much evening air. */
export function hazy(colour, depth) {
  const share = 1 - Math.exp(-depth / 900);
  return `rgb(${colour.map((part, index) => Math.round(part + (HAZE[index] - part) * share))})`;
}

export function polygon(pen, fill, points) {
  pen.beginPath();
  for (const point of points) pen.lineTo(...point);
  pen.fillStyle = fill;
  pen.fill();
}

/** A band along the track, between two edges that are each [right, up]. */
export function ribbon(pen, camera, fill, one, other, near = 3, far = SIGHT_M) {
  const depths = [near, ...DEPTHS_M.filter((depth) => depth > near && depth < far), far];
  const edge = (place) => depths.map((depth) => camera.project(depth, ...place));
  polygon(pen, fill, [...edge(one), ...edge(other).reverse()]);
}

function gradient(pen, top, bottom, stops) {
  const made = pen.createLinearGradient(0, top, 0, bottom);
  for (const [share, colour] of stops) made.addColorStop(share, colour);
  return made;
}

export function drawCountry(pen, camera) {
  const { width, height, horizon, focal } = camera;
  pen.fillStyle = gradient(pen, 0, horizon, [[0, "#16294d"], [0.45, "#4a5c8c"], [0.78, "#d4958a"], [1, "#ffcf94"]]);
  pen.fillRect(0, 0, width, horizon + 0.1);
  const turned = bearing(camera.m) + (camera.heading > 0 ? 0 : Math.PI);
  for (const [fill, rise, seed] of [["#857c9f", 0.085, 1], ["#626789", 0.052, 4], ["#4a5870", 0.024, 9]]) {
    const ridge = Array.from({ length: 91 }, (_, index) => {
      const x = (width * index) / 90;
      const angle = (x - width / 2) / focal + turned + seed;
      const shape = 1 + 0.5 * Math.sin(angle * 4.3 + seed) + 0.25 * Math.sin(angle * 11) + 0.08 * Math.sin(angle * 31);
      return [x, horizon - focal * rise * shape * 0.75];
    });
    polygon(pen, fill, [...ridge, [width, horizon + 0.1], [0, horizon + 0.1]]);
  }
  pen.fillStyle = gradient(pen, horizon, height, [[0, "#5b6a6e"], [0.1, "#41573f"], [1, "#1d2d1c"]]);
  pen.fillRect(0, horizon, width, height);
  pen.fillStyle = "#d8c07014";
  for (const [count, depth] of camera.every(30, 420)) {
    const [x, top] = camera.project(depth);
    const bottom = camera.project(Math.max(3, depth - 30))[1];
    if (chance(count) < 0.5) pen.fillRect(count % 2 ? x : 0, top, count % 2 ? width : x, bottom - top);
  }
}

export function drawTrack(pen, camera, kmh) {
  const fading = (far, near) => gradient(pen, camera.horizon, camera.height, [[0, far], [0.3, near], [1, near]]);
  ribbon(pen, camera, fading("#646a70", "#3a3c36"), [-2.9, 0], [2.9, 0]);
  ribbon(pen, camera, fading("#86828c", "#5b5654"), [-1.9, 0], [1.9, 0]);
  // At speed the sleepers blur, or else they would seem to run backwards.
  const sharpness = Math.max(0.15, 1 - kmh / 70);
  for (const [, depth] of camera.every(0.9, 60)) {
    pen.globalAlpha = sharpness * (1 - depth / 60);
    const corners = [[depth, -1.25], [depth, 1.25], [depth + 0.3, 1.25], [depth + 0.3, -1.25]];
    polygon(pen, "#262221", corners.map((corner) => camera.project(...corner)));
  }
  pen.globalAlpha = 1;
  for (const rail of [-HALF_GAUGE_M, HALF_GAUGE_M]) {
    ribbon(pen, camera, "#211b19", [rail - 0.08, 0], [rail + 0.08, 0]);
    ribbon(pen, camera, fading("#ffe0b8", "#c3c6d4"), [rail - 0.04, 0.12], [rail + 0.04, 0.12]);
  }
}

/** Trees, each as { depth, draw }. */
export function* trees(pen, camera) {
  const reach = 640;
  for (const [count, depth] of camera.every(8, reach)) {
    const side = (chance(count + 0.3) < 0.5 ? -1 : 1) * camera.heading;
    const [x, y] = camera.project(depth, side * (17 + 90 * chance(count + 0.6) ** 2));
    const size = (camera.focal / depth) * (0.75 + 0.5 * chance(count + 0.9));
    if (x < -5 * size || x > camera.width + 5 * size) continue;
    const crowns = chance(count) < 0.35 ? CYPRESS : OLIVE;
    const draw = () => {
      pen.globalAlpha = Math.min(1, (reach - depth) / 120);
      pen.fillStyle = hazy([17, 30 + 14 * chance(count + 0.1), 25], depth);
      pen.beginPath();
      pen.rect(x - 0.18 * size, y - 2.5 * size, 0.36 * size, 2.5 * size);
      for (const [right, up, across, tall] of crowns) {
        pen.moveTo(x + right * size, y - up * size);
        pen.ellipse(x + right * size, y - up * size, across * size, tall * size, 0, 0, 2 * Math.PI);
      }
      pen.fill();
      pen.globalAlpha = 1;
    };
    yield { depth, draw };
  }
}

// A tree's crown is a few ellipses: right, up, and two radii, in metres.
const CYPRESS = [[0, 4, 1.05, 3.3], [0, 6.4, 0.62, 3.6]];
const OLIVE = [[-1.5, 3.1, 1.8, 1.4], [1.4, 3.2, 1.9, 1.5], [-0.2, 4.4, 2, 1.6]];
