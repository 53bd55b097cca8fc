// The cab's sounds, made on the spot. Each has a lamp or a sentence that says the same.

import { watch } from "./link.js";

// The first lamp of these that is lit sounds: its pitch in hertz, beeps a second, and for how long in seconds.
const ALARMS = [
  ["vigilance", 1400, 6, Infinity],
  ["to_acknowledge", 1100, 4, Infinity],
  ["alert", 880, 2.5, Infinity],
  ["emergency", 440, 1.5, 3],
];
const VOLUME = 0.07;

let audio;
let muted = localStorage.getItem("muted") === "true";
let sounding;
let silence = () => {};

export const isMuted = () => muted;

export function toggleMute() {
  muted = !muted;
  localStorage.setItem("muted", muted);
  wake();
}

/** A browser lets a page make sound only once it has been touched. */
function wake() {
  if (!muted) audio ??= new AudioContext();
  if (muted) audio?.suspend();
  else audio.resume();
}

/** Starts a tone that is keyed on and off, and returns the function that ends it. */
function tone(hertz, beepsPerS, seconds) {
  if (!audio || (muted && seconds < Infinity)) return () => {};
  const voice = new OscillatorNode(audio, { type: "triangle", frequency: hertz });
  const keying = new OscillatorNode(audio, { type: "square", frequency: beepsPerS });
  const level = new GainNode(audio, { gain: VOLUME });
  keying.connect(new GainNode(audio, { gain: VOLUME })).connect(level.gain);
  voice.connect(level).connect(audio.destination);
  const stop = (when) => [voice, keying].forEach((oscillator) => oscillator.stop(when));
  voice.onended = () => level.disconnect();
  voice.start();
  keying.start();
  if (seconds < Infinity) stop(audio.currentTime + seconds);
  return () => stop(0);
}

export const buzz = () => tone(180, 8, 0.25);

export function startSound() {
  for (const gesture of ["keydown", "pointerdown"]) addEventListener(gesture, wake, { capture: true });
  let code;
  watch("cab pace connected", ({ cab, pace, connected }) => {
    if (!cab) return;
    const alarm = connected && !pace.paused ? ALARMS.find(([lamp]) => cab.lamps.includes(lamp)) : undefined;
    if (alarm !== sounding) {
      silence();
      silence = alarm ? tone(...alarm.slice(1)) : () => {};
      sounding = alarm;
    }
    if (code && cab.code && cab.code !== code) tone(1320, 1, 0.15);
    code = cab.code;
  });
}
