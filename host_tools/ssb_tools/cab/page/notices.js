// What is written over the windscreen: the next step, a refusal, and whether time runs.

import { all, byId, element } from "./dom.js";
import { watch } from "./link.js";
import { buzz } from "./sound.js";

const NOTICE_MS = 6000;
let noticeTimer;

export function notify(text) {
  Object.assign(byId("notice"), { textContent: text, hidden: false });
  buzz();
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (byId("notice").hidden = true), NOTICE_MS);
}

/** `keyOf(control)` is the label of a control's key. */
export function startNotices(keyOf) {
  const key = (control) => element("kbd", "", keyOf(control));

  watch("hint", ({ hint }) => {
    byId("hint").className = hint.colour;
    byId("hint").replaceChildren(hint.text, ...hint.controls.map(key));
    for (const control of all("[data-control]")) {
      control.classList.toggle("suggested", hint.controls.includes(control.dataset.control));
    }
  });

  watch("drive", () => (byId("notice").hidden = true));
  watch("refusal", ({ refusal }) => {
    const label = refusal && document.querySelector(`[data-control="${refusal.button}"] span`);
    if (refusal) notify(`The unit refuses “${label?.textContent ?? refusal.button}”: ${refusal.why}.`);
  });

  watch("pace failure connected", ({ pace, failure, connected }) => {
    const say = (...words) => {
      byId("pace").hidden = !words.length;
      byId("pace").replaceChildren(...words);
    };
    if (!connected) say("The bench does not answer. Is ssb drive still running?");
    else if (failure) say(`The drive has stopped: ${failure}. You can save it, and start again.`, key("restart"));
    else if (pace.paused) say("Paused", key("pause"));
    else if (pace.behind) say(`This runtime cannot keep up with ${pace.rate}×`);
    else if (pace.rate > 1) say(`${pace.rate}× real time`);
    else say();
  });
}
