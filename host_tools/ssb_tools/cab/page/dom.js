// Small tools for the page. Whatever comes from the server goes in as text, never as markup.

const CHEAP_FRAME_MS = 4;
const REST_PER_MS = 6; // for each millisecond that a frame took beyond that
const LONGEST_REST_MS = 400;

export const byId = (id) => document.getElementById(id);
export const all = (selector) => [...document.querySelectorAll(selector)];

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export function button(className, onClick, ...children) {
  const made = element("button", className, ...children);
  made.addEventListener("click", onClick);
  return made;
}

/** Leaves the node alone if it already says this, so that nothing is laid out or read aloud again. */
export function setText(node, text) {
  if (node.textContent !== String(text)) node.textContent = text;
}

const style = getComputedStyle(document.documentElement);
const values = new Map();

/** A custom property of the style sheet, for drawing on a canvas. */
export function theme(name) {
  if (!values.has(name)) values.set(name, style.getPropertyValue(`--${name}`));
  return values.get(name);
}

export const distance = (m) => (m < 995 ? `${m < 100 ? Math.round(m) : Math.round(m / 10) * 10} m` : `${(m / 1000).toFixed(1)} km`);
export const kilometre = (m) => `km ${(m / 1000).toFixed(3)}`;
export const elapsed = (s) => `${Math.floor(s / 60)}:${(s % 60).toFixed(1).padStart(4, "0")}`;

/**
 * Keeps a canvas as sharp as the screen, and returns a function that asks for it to be drawn again.
 * `draw(pen, width, height)` works in rem. On a slow machine it is called less often, so that keys still get through.
 */
export function painter(canvas, draw) {
  const pen = canvas.getContext("2d");
  const afterFrame = new MessageChannel();
  let pixelsPerRem = 16;
  let state = "idle"; // or "asked", "resting", or "owed" if it was asked for during a rest

  const paint = () => {
    if (!canvas.width || !canvas.height) return;
    pen.reset();
    pen.scale(pixelsPerRem, pixelsPerRem);
    draw(pen, canvas.width / pixelsPerRem, canvas.height / pixelsPerRem);
  };
  const ask = () => {
    if (state === "resting") state = "owed";
    if (state !== "idle") return;
    state = "asked";
    requestAnimationFrame(() => {
      state = "resting";
      afterFrame.port2.postMessage(performance.now());
      paint();
    });
  };
  afterFrame.port1.onmessage = ({ data: startedMs }) => {
    const wake = () => {
      const owed = state === "owed";
      state = "idle";
      if (owed) ask();
    };
    const tookMs = performance.now() - startedMs;
    setTimeout(wake, Math.min(REST_PER_MS * (tookMs - CHEAP_FRAME_MS), LONGEST_REST_MS));
  };
  new ResizeObserver(() => {
    pixelsPerRem = parseFloat(style.fontSize) * devicePixelRatio;
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    paint();
  }).observe(canvas);
  return ask;
}

/** Text of any size. Browsers round a font of under a pixel, so it is set large and scaled down. */
export function write(pen, text, x, y, size, colour, align = "center", maxWidth = 1000) {
  const scale = size / 20;
  pen.save();
  pen.translate(x, y);
  pen.scale(scale, scale);
  Object.assign(pen, { font: `700 20px ${theme("sans")}`, fillStyle: colour, textAlign: align, textBaseline: "middle" });
  pen.fillText(text, 0, 1, maxWidth / scale);
  pen.restore();
}
