// A signal's lights, from the name of its aspect, such as "R/Gx/Vx alt".

import { element } from "./dom.js";

const COLOURS = { R: "red", G: "amber", V: "green" };
const WORDS = { R: "Rosso", G: "Giallo", V: "Verde" };
const HALF_FLASH_MS = 500;

/** From the top down. With "alt", the Verde flashes while the Giallo is out. */
export function lightsOf(aspect) {
  if (aspect === "dark") return [{ colour: "", flash: "" }];
  const [lights, alternately] = aspect.split(" ");
  return lights.split("/").map(([letter, flashes]) => ({
    colour: COLOURS[letter],
    word: WORDS[letter],
    flash: !flashes ? "" : alternately && letter === "V" ? "alternate" : "flashing",
  }));
}

export function inWords(aspect) {
  if (aspect === "dark") return "Dark";
  const lights = lightsOf(aspect);
  const flash = { "": "", flashing: ", flashing", alternate: ", alternating" }[lights.at(-1).flash];
  return lights.map((light) => light.word).join("/") + flash;
}

export function head(aspect) {
  return element("span", "head", ...lightsOf(aspect).map(({ colour, flash }) => element("i", `${colour} ${flash}`)));
}

export function isLit({ colour, flash }) {
  return Boolean(colour) && (!flash || document.body.classList.contains("lit") === (flash === "flashing"));
}

export function startFlashing(onChange) {
  setInterval(() => {
    document.body.classList.toggle("lit");
    onChange();
  }, HALF_FLASH_MS);
}
