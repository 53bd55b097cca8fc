// The speedometer, the display and the lamps. All that they show is `view.cab`: the unit's pins and its MVB port.

import { all, byId, element, setText } from "./dom.js";
import { watch } from "./link.js";

const SWEEP_DEGREES = 250;

// Each window's colour. The name in it says the same.
const CODE_WINDOWS = [
  ["AC", "white"], ["75", "red flashing"], ["120", "amber"], ["120*", "amber"], ["120**", "amber"],
  ["180", "white"], ["180*", "white"], ["270", "green"], ["270*", "green"], ["270**", "green"],
];

export function startDesk() {
  byId("codes").append(...CODE_WINDOWS.map(([code, looks]) => element("li", looks, code)));
  let fullKmh = 0;
  const degrees = (kmh) => SWEEP_DEGREES * (Math.min(kmh / fullKmh, 1.02) - 0.5);

  watch("drive", ({ drive }) => {
    fullKmh = drive.train_data.max_speed_kmh > 160 ? 320 : 160;
    byId("speedometer").ariaValueMax = fullKmh;
    drawScale(fullKmh, degrees);
  });
  watch("drive speed", ({ speed }) => {
    byId("needle").setAttribute("transform", `rotate(${degrees(speed ?? 0)})`);
    byId("speedometer").ariaValueNow = Math.round(speed ?? 0);
    setText(byId("speed"), speed === null ? "– –" : Math.round(speed));
  });
  watch("cab", showDisplay);
}

function drawScale(fullKmh, degrees) {
  const shape = (tag, attributes, text = "") => {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.append(text);
    byId("scale").append(made);
  };
  byId("scale").replaceChildren();
  for (let tick = 0; tick <= 32; tick++) {
    const kmh = (tick * fullKmh) / 32;
    const inner = tick % 4 === 0 ? -77 : tick % 2 === 0 ? -81 : -85;
    shape("line", { y1: -89, y2: inner, class: tick % 2 ? "" : "major", transform: `rotate(${degrees(kmh)})` });
    const angle = (degrees(kmh) * Math.PI) / 180;
    if (tick % 4 === 0) shape("text", { x: 62 * Math.sin(angle), y: -64 * Math.cos(angle) }, kmh);
  }
}

function light(node, on) {
  node.classList.toggle("on", on);
  node.ariaDescription = on ? "lit" : "out";
}

function showDisplay({ cab }) {
  for (const lamp of all("[data-lamp]")) light(lamp, cab.lamps.includes(lamp.dataset.lamp));
  for (const window of byId("codes").children) light(window, window.textContent === cab.code);
  byId("blank").hidden = cab.live;
  setText(byId("mode"), cab.mode);
  setText(byId("clock"), cab.clock);
  setText(byId("data"), cab.data);
  setText(byId("infill"), `Infill ${cab.infill}`.trim());
  setText(byId("note"), cab.note);
  setText(byId("out"), `${cab.out.join(", ") || "Function"} out`);
  const errors = byId("errors");
  if (errors.textContent !== cab.errors.join("")) {
    errors.replaceChildren(...cab.errors.map((error) => element("li", "", error)));
  }
}
