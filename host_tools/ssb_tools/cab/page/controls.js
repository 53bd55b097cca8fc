// Every control, once: its key, what it is for, and what it does. The keyboard and the mouse both come here.

import { interruptFor, openTrainData } from "./dialogs.js";
import { all, button, byId, element } from "./dom.js";
import { send, view, watch } from "./link.js";
import { notify } from "./notices.js";
import { isMuted, toggleMute } from "./sound.js";

const NOTCHES = 4; // of power, and of brake
const KEY_LABELS = { ArrowUp: "↑", ArrowDown: "↓", " ": "Space" };

const command = (message) => send(message).catch((error) => notify(error.message));
const press = (name) => () => command({ do: "press", button: name });

const CONTROLS = {
  power: ["ArrowUp", "Handle one notch towards power", () => moveHandle(notch + 1)],
  brake: ["ArrowDown", "Handle one notch towards brake", () => moveHandle(notch - 1)],
  coast: ["0", "Handle to 0, to coast", () => moveHandle(0)],
  full_brake: ["b", "Full service brake", () => moveHandle(-NOTCHES)],
  pedal: [" ", "The vigilance pedal, for as long as you hold it", () => rest(!resting)],
  rest: ["v", "Rest your foot on the pedal; Space then lifts it", () => rest(!resting)],
  data: ["d", "Enter the train data", openTrainData],
  confirm_data: ["k", "Confirm the train data on the display", press("confirm_data")],
  rearm: ["r", "Re-arm: release the emergency brake, at a stand", press("rearm")],
  acknowledge: ["a", "Acknowledge a code or the errors", press("acknowledge")],
  supero_rosso: ["s", "Supero Rosso: leave to pass one Rosso", press("supero_rosso")],
  rsc_on: ["c", "Insert RSC, the codes in the rails", press("rsc_on")],
  rsc_off: ["x", "Take RSC out", press("rsc_off")],
  activate: ["e", "Activate SSC", press("activate")],
  deactivate: ["q", "Deactivate SSC", press("deactivate")],
  reverse: ["z", "Change cab", press("reverse")],
  pause: ["p", "Pause, or resume", () => command({ do: "pause", on: !view.pace.paused })],
  step: [".", "Pause, and run one cycle of 20 ms", () => command({ do: "step" })],
  faster: ["f", "The next pace: faster, then back to real time", nextRate],
  service: ["t", "The service driver takes over, or hands back", toggleService],
  restart: ["n", "Start again", () => interruptFor("restart")],
  save: ["w", "Save the drive", () => interruptFor("save")],
  instructor: ["i", "Show or hide the instructor's side", () => showInstructor(byId("instructor").hidden)],
  sound: ["m", "Mute, or turn the sound on", () => (toggleMute(), showSound())],
  help: ["?", "These keys", () => interruptFor("help")],
};

export const keyOf = (name) => KEY_LABELS[CONTROLS[name][0]] ?? CONTROLS[name][0].toUpperCase();
const buttonOf = (name) => document.querySelector(`[data-control="${name}"]`);

// The handle and the foot are kept here too, so that two quick presses are two notches before either is answered.
let notch = 0;
let unanswered = 0;
let resting = false;
let spaceHeld = false;

async function move(message) {
  unanswered++;
  await command(message);
  unanswered--;
  showControls(view);
}

function moveHandle(wanted) {
  notch = Math.max(-NOTCHES, Math.min(NOTCHES, wanted));
  move({ do: "handle", percent: (100 * notch) / NOTCHES });
}

function rest(on) {
  resting = on;
  move({ do: "pedal", down: resting !== spaceHeld });
}

function holdSpace(held) {
  if (held === spaceHeld) return;
  spaceHeld = held;
  rest(resting);
}

function toggleService() {
  if (view.controls.service) moveHandle(0);
  else command({ do: "service" });
}

function nextRate() {
  const { rates } = view.drive;
  command({ do: "rate", times: rates[(rates.indexOf(view.pace.rate) + 1) % rates.length] });
}

function showInstructor(shown) {
  byId("instructor").hidden = !shown;
  buttonOf("instructor").ariaPressed = shown;
  sessionStorage.setItem("instructor", shown);
}

function showSound() {
  buttonOf("sound").firstChild.data = isMuted() ? "Muted" : "Sound on";
}

function showControls({ controls }) {
  if (!unanswered) {
    notch = Math.round(((controls.handle ?? 0) * NOTCHES) / 100);
    resting = controls.pedal !== spaceHeld;
  }
  for (const place of byId("gate").children) {
    place.ariaChecked = controls.handle !== null && Number(place.value) === notch;
  }
  byId("pedal").ariaPressed = controls.pedal;
  byId("pedal").querySelector("span").textContent = controls.pedal ? "is down" : "is up";
  buttonOf("service").ariaPressed = controls.service;
}

function buildHandle() {
  for (let at = NOTCHES; at >= -NOTCHES; at--) {
    const [colour, label] = at > 0 ? ["green", `P${at}`] : at < 0 ? ["amber", `B${-at}`] : ["white", "0"];
    const place = Object.assign(button(colour, () => moveHandle(at), label), { role: "radio", value: at, tabIndex: -1 });
    place.addEventListener("pointerenter", (event) => event.buttons && moveHandle(at));
    byId("gate").append(place);
  }
}

function onKeyDown(event) {
  const typing = event.target.matches("input, select") || document.querySelector("dialog[open]");
  if (typing || event.ctrlKey || event.metaKey || event.altKey || !view.connected) return;
  const name = Object.keys(CONTROLS).find((name) => CONTROLS[name][0].toLowerCase() === event.key.toLowerCase());
  if (!name) return;
  event.preventDefault();
  if (name === "pedal") return holdSpace(true);
  if (event.repeat && name !== "step") return;
  buttonOf(name)?.classList.add("pressed");
  CONTROLS[name][2]();
}

function onKeyUp(event) {
  for (const pressed of all(".pressed")) pressed.classList.remove("pressed");
  if (event.key !== " " || !spaceHeld) return;
  event.preventDefault();
  holdSpace(false);
}

export function startControls() {
  buildHandle();
  for (const [name, [, purpose, act]] of Object.entries(CONTROLS)) {
    byId("keys").append(element("dt", "", element("kbd", "", keyOf(name))), element("dd", "", purpose));
    const control = buttonOf(name);
    if (!control) continue;
    control.append(element("kbd", "", keyOf(name)));
    control.title = name === "pedal" ? "Click to rest your foot on the pedal, and again to lift it" : purpose;
    control.addEventListener("click", act);
  }
  addEventListener("keydown", onKeyDown);
  addEventListener("keyup", onKeyUp);
  addEventListener("blur", () => onKeyUp(new KeyboardEvent("keyup", { key: " " })));
  showInstructor(sessionStorage.getItem("instructor") !== "false");
  showSound();

  watch("controls", showControls);
  watch("hint", ({ hint }) => {
    for (const place of byId("gate").children) {
      place.classList.toggle("suggested", hint.percent === (100 * place.value) / NOTCHES);
    }
  });
  watch("drive", ({ drive }) => {
    const choices = drive.rates.map((times) => button("", () => command({ do: "rate", times }), `${times}×`));
    byId("rates").replaceChildren(...choices.map((choice) => Object.assign(choice, { role: "radio" })));
  });
  watch("drive pace", ({ drive, pace }) => {
    buttonOf("pause").firstChild.data = pace.paused ? "Resume" : "Pause";
    drive.rates.forEach((times, index) => (byId("rates").children[index].ariaChecked = times === pace.rate));
  });
}
