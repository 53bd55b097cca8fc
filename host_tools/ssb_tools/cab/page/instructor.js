// The instructor's readings, lists and forms.

import { all, button, byId, elapsed, element, kilometre, setText } from "./dom.js";
import { head } from "./lights.js";
import { send, view, watch } from "./link.js";
import { notify } from "./notices.js";

const MOST_ROWS = 200;

function selectTab(chosen) {
  for (const tab of all('[role="tab"]')) {
    tab.ariaSelected = tab === chosen;
    byId(tab.getAttribute("aria-controls")).hidden = tab !== chosen;
  }
  const nearest = view.ground.signals.findLastIndex((signal) => signal.at_m < view.train.m);
  byId("signal-list").children[nearest]?.scrollIntoView();
}

/** The newest row is on top. */
function addRows(list, rows) {
  list.prepend(...rows.reverse());
  while (list.children.length > MOST_ROWS) list.lastChild.remove();
}

function showTelegram({ telegram }) {
  setText(byId("verdict"), telegram?.verdict ?? "none has been heard yet");
  setText(byId("hex"), telegram?.bits ?? "");
  const field = ([name, value]) => element("div", "", element("dt", "", name), element("dd", "", value));
  byId("fields").replaceChildren(...(telegram?.fields ?? []).map(field));
}

function showSignals({ ground, aspects }, onSignal) {
  const row = (signal) => {
    const aspect = aspects[signal.number];
    const name = `${signal.heading > 0 ? "→" : "←"} ${signal.name}`;
    const cells = [element("small", "", kilometre(signal.at_m)), name, element("b", "", aspect), head(aspect)];
    return element("li", "", button("", () => onSignal(signal), ...cells));
  };
  byId("signal-list").replaceChildren(...ground.signals.map(row));
}

function startFaults() {
  const form = byId("fault-form");
  const { kind, stage, for_s: lasts } = form.elements;
  const explain = () => {
    setText(byId("fault-meaning"), `${view.drive.faults[kind.value]}.`);
    byId("fault-stage").hidden = kind.value !== "exception";
  };
  kind.addEventListener("change", explain);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const fault = { do: "inject", kind: kind.value, stage: stage.value, for_s: Number(lasts.value) || null };
    send(fault).catch((error) => notify(error.message));
  });
  watch("drive", ({ drive }) => {
    kind.replaceChildren(...Object.keys(drive.faults).map((name) => new Option(name)));
    stage.replaceChildren(...drive.stages.map((name) => new Option(name)));
    explain();
  });
  watch("faults", ({ faults }) => {
    setText(byId("fault-count"), faults.length || "");
    const end = (kind) => button("", () => send({ do: "end_fault", kind }).catch((error) => notify(error.message)), "End");
    byId("fault-list").replaceChildren(...faults.map((kind) => element("li", "", element("span", "", kind), end(kind))));
  });
}

export function startInstructor(onSignal) {
  for (const tab of all('[role="tab"]')) tab.addEventListener("click", () => selectTab(tab));
  startFaults();
  watch("drive", () => ["events", "sms", "sms-count"].forEach((id) => byId(id).replaceChildren()));
  watch("train", ({ train }) => setText(byId("true-speed"), Math.round(train.kmh)));
  watch("curves", ({ curves }) => {
    for (const name of ["permitted", "alert", "intervention"]) setText(byId(name), Math.round(curves[name]));
  });
  watch("brake", ({ brake }) => {
    byId("why").className = brake.colour;
    setText(byId("cause"), brake.why);
    setText(byId("release"), brake.release);
  });
  watch("rails", ({ rails }) => setText(byId("rail-code"), rails));
  watch("telegram", showTelegram);
  watch("ground aspects", (view) => showSignals(view, onSignal));
  watch("events", ({ events }) => {
    addRows(byId("events"), events.map(({ t, colour, text }) => element("li", colour, element("time", "", elapsed(t)), text)));
  });
  watch("sms", ({ sms }) => {
    const row = ({ t, to, text }) => element("li", "", element("small", "", `${elapsed(t)} to ${to}`), element("code", "", text));
    addRows(byId("sms"), sms.map(row));
    setText(byId("sms-count"), sms.at(-1).number);
  });
}
