// Asks the program for its status ten times a second, for as long as the page is open.

import { soundAlarm } from "./alarms.js";
import { Refusal, read } from "./api.js";
import { showCarriers } from "./carriers.js";
import { askForToken, closeDialogs } from "./dialogs.js";
import { find, setText } from "./dom.js";
import "./events.js";
import { showHeader } from "./header.js";
import { onKey } from "./keys.js";
import { showOutputs } from "./outputs.js";
import "./picker.js";
import { showConstellation, showSpectrum, showWalk } from "./plots.js";
import { showStrips } from "./strips.js";

const REFRESH_MS = 100;
const RETRY_MS = 500;

let lastHeard = Date.now();

/** @param {Status} status */
async function show(status) {
  const { transmitter, receiver } = status;
  document.body.classList.toggle("has-tx", transmitter !== null);
  document.body.classList.toggle("has-rx", receiver !== null);
  document.body.classList.toggle("hifi", (transmitter ?? receiver)?.standard === "hifi");
  showHeader(status);
  showOutputs(status);
  showStrips(status);
  showCarriers(status);
  if (receiver) showWalk(status);
  await Promise.all([showSpectrum(status), receiver && showConstellation(status)]);
}

/** @param {"up" | "lost" | "locked"} link */
function setLink(link) {
  if (document.body.dataset.link === link) return;
  document.body.dataset.link = link;
  for (const part of document.querySelectorAll(".live")) part.toggleAttribute("inert", link !== "up");
  if (link !== "up") closeDialogs();
}

function showLost() {
  setLink("lost");
  document.title = "Connection lost · Infravox";
  soundAlarm();
  setText(find("#lamp"), "Unknown");
  setText(find("#lost-for"), `${Math.round((Date.now() - lastHeard) / 1000)} s`);
}

/** @returns {Promise<number>} how long to wait before the next */
async function refresh() {
  try {
    await show(/** @type {Status} */ (await read("status")));
    lastHeard = Date.now();
    setLink("up");
    return REFRESH_MS;
  } catch (error) {
    if (error instanceof Refusal && error.status === 401) {
      setLink("locked");
      await askForToken();
      return 0;
    }
    console.error(error);
    showLost();
    return RETRY_MS;
  }
}

document.addEventListener("keydown", onKey);
for (;;) {
  const pause = await refresh();
  await new Promise((resolve) => setTimeout(resolve, pause));
}
