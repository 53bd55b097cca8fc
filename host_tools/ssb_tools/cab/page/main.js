// Puts the page together. It draws what the server sends and passes on what is pressed: it decides nothing.

import { startAhead } from "./ahead.js";
import { startCharts } from "./charts.js";
import { keyOf, startControls } from "./controls.js";
import { startDesk } from "./desk.js";
import { openAspects, startDialogs } from "./dialogs.js";
import { byId, element, setText } from "./dom.js";
import { startInstructor } from "./instructor.js";
import { startFlashing } from "./lights.js";
import { connect, watch } from "./link.js";
import { startNotices } from "./notices.js";
import { startSound } from "./sound.js";
import { redraw, startWindscreen } from "./windscreen.js";

watch("drive", ({ drive }) => {
  document.title = `${drive.title} · SSB cab`;
  const [, name, remark = ""] = drive.title.match(/^(.*?)( \([^()]*\))?$/s);
  byId("title").replaceChildren(name, element("small", "", remark));
  setText(byId("runtime"), `firmware on ${drive.runtime}`);
});

startWindscreen(openAspects);
startAhead(openAspects);
startDesk();
startControls();
startDialogs();
startNotices(keyOf);
startSound();
startInstructor(openAspects);
startCharts();
startFlashing(redraw);
connect();
