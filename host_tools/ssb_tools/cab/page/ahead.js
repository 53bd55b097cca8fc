// The next two kilometres as a diagram, with the name and distance of each thing.

import { button, byId, distance, element, kilometre, setText } from "./dom.js";
import { head, inWords } from "./lights.js";
import { watch } from "./link.js";

const AHEAD_M = 1900;
const BEHIND_M = 100;
const PASSED_M = 20; // what lies further behind than this is no longer drawn

export function startAhead(onSignal) {
  let heading = 0;
  let marks = [];

  const lay = ({ ground, aspects, train }) => {
    heading = train.heading;
    const facing = (thing) => thing.heading === heading;
    marks = [
      ...ground.stops.filter(facing).map(stopMark),
      ...ground.boards.filter(facing).map(boardMark),
      ...ground.signals.filter(facing).map((signal) => signalMark(signal, aspects[signal.number], onSignal)),
    ].sort((a, b) => (a.at_m - b.at_m) * heading);
    byId("ahead").replaceChildren(...marks.map((mark) => mark.node), element("span", "train"));
  };

  watch("ground aspects", lay);
  watch("ground aspects train", (view) => {
    if (view.train.heading !== heading) lay(view);
    setText(byId("place"), kilometre(view.train.m));
    for (const { at_m, node, away } of marks) {
      const aheadM = (at_m - view.train.m) * heading;
      const hidden = aheadM < -PASSED_M || aheadM > AHEAD_M;
      if (node.hidden !== hidden) node.hidden = hidden;
      if (hidden) continue;
      node.style.left = `${(100 * (aheadM + BEHIND_M)) / (AHEAD_M + BEHIND_M)}%`;
      node.classList.toggle("near", aheadM < 350);
      if (away) setText(away, aheadM >= 1 ? ` · ${distance(aheadM)}` : "");
    }
  });
}

function signalMark(signal, aspect, onSignal) {
  const away = element("span");
  const label = element("span", "", element("b", "", aspect), away, element("small", "", signal.name));
  const node = button("signal", () => onSignal(signal), head(aspect), label);
  node.title = `${signal.name}: ${inWords(aspect)}. Click to change it.`;
  return { at_m: signal.at_m, node, away };
}

function boardMark({ at_m, kmh, slowdown }) {
  return { at_m, node: element("span", slowdown ? "board slowdown" : "board", slowdown ? `slow ${kmh}` : kmh) };
}

function stopMark({ at_m, name }) {
  const away = element("span");
  return { at_m, node: element("span", "stop", name, away), away };
}
