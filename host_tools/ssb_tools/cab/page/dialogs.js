// Train data, a signal's aspect, saving, starting again, and the list of keys.

import { all, button, byId, element } from "./dom.js";
import { head, inWords } from "./lights.js";
import { send, view } from "./link.js";
import { notify } from "./notices.js";

function openDialog(name) {
  const dialog = byId(`${name}-dialog`);
  dialog.querySelector(".problem")?.replaceChildren();
  dialog.showModal();
  return dialog;
}

/** A dialog takes the keys, so the train waits for it. */
export function interruptFor(name) {
  const dialog = openDialog(name);
  if (view.pace.paused) return;
  const pause = (on) => send({ do: "pause", on }).catch((error) => notify(error.message));
  pause(true);
  dialog.addEventListener("close", () => pause(false), { once: true });
}

export function openTrainData() {
  const { elements } = openDialog("data").querySelector("form");
  for (const [name, value] of Object.entries(view.drive.train_data)) elements[name].value = value;
}

export function openAspects(signal) {
  const choice = (aspect, ...label) => {
    const choose = () => {
      byId("aspect-dialog").close();
      send({ do: "signal", signal: signal.number, aspect }).catch((error) => notify(error.message));
    };
    return Object.assign(button("", choose, ...label), { value: aspect, ariaPressed: aspect === view.aspects[signal.number] });
  };
  const label = (name, words) => element("span", "", element("b", "", name), element("small", "", words));
  byId("aspect-title").textContent = signal.name;
  byId("aspects").replaceChildren(
    ...view.drive.aspects.map((aspect) => choice(aspect, head(aspect), label(aspect, inWords(aspect)))),
    choice("auto", label("auto", "Follows the next signal")),
    choice("R/auto", label("R/auto", "The same, on the diverging route")),
  );
  openDialog("aspect");
}

async function confirmTrainData(event) {
  event.preventDefault();
  const dialog = byId("data-dialog");
  const entered = [...new FormData(event.target)].map(([name, text]) => [name, isNaN(text) ? text : Number(text)]);
  try {
    await send({ do: "train_data", ...Object.fromEntries(entered) });
    dialog.close();
  } catch (error) {
    dialog.querySelector(".problem").textContent = error.message;
  }
}

async function save({ currentTarget: choice }) {
  const problem = byId("save-dialog").querySelector(".problem");
  problem.textContent = "";
  choice.disabled = true;
  try {
    const response = await fetch(`save/${choice.dataset.save}`, { method: "POST" });
    if (!response.ok) throw new Error(await response.text());
    const href = URL.createObjectURL(await response.blob());
    Object.assign(element("a"), { href, download: choice.dataset.save }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    problem.textContent = `Nothing was saved: ${error.message}`;
  }
  choice.disabled = false;
}

export function startDialogs() {
  for (const close of all("[data-close]")) close.addEventListener("click", () => close.closest("dialog").close());
  for (const choice of all("[data-save]")) choice.addEventListener("click", save);
  byId("data-dialog").addEventListener("submit", confirmTrainData);
  byId("restart").addEventListener("click", () => {
    byId("restart-dialog").close();
    send({ do: "restart" }).catch((error) => notify(error.message));
  });
}
