// A strip for each channel: what is sent on it, what is heard on it, or both.

import { attempt } from "./dialogs.js";
import { METER_FLOOR_DB, find, instantiate, keepChildren, setText, showLevel, signedDb } from "./dom.js";
import { listeningTo, toggleListening } from "./listen.js";
import { channelsOf } from "./outputs.js";
import { editChannel } from "./settings.js";

/** The limiter is flagged once it takes off this much. */
const LIMITING_DB = 1;

/** @type {Record<string, [string, Tone]>} */
const STATES = {
  "on-air": ["On air", "good"],
  silent: ["Silent", "quiet"],
  floor: ["Floor", "notice"],
  muted: ["Muted", "caution"],
  absent: ["No input", "fault"],
  ended: ["Ended", "caution"],
  emergency: ["Emergency", "fault"],
  break: ["Break", "takeover"],
  test: ["Test", "takeover"],
  standby: ["Standby", "quiet"],
};

/** @type {Record<string, string | undefined>} */
const FAULTS = { "digital-silence": "Dead input", "booth-silent": "Silent", clipping: "Clipping" };

const strips = find("#strips");
/** Gains that are on their way to the program, so that quick key presses add up. */
const pendingGains = /** @type {Map<HTMLElement, number>} */ (new Map());

/** @param {Status} status */
export function showStrips({ transmitter, receiver }) {
  const numbers = ((transmitter ?? receiver)?.channels ?? [])
    .map(({ number }) => number)
    .sort((a, b) => a - b);
  const elements = keepChildren(strips, numbers, makeStrip);
  strips.classList.toggle("few", numbers.length <= 12);
  find("#no-channels").hidden = numbers.length > 0;
  if (elements.length > 0 && !elements.some(({ tabIndex }) => tabIndex === 0)) choose(elements[0]);

  numbers.forEach((number, place) => {
    const strip = elements[place];
    const sent = transmitter?.channels.find((channel) => channel.number === number);
    const heard = receiver?.channels.find((channel) => channel.number === number);
    const name = (sent ?? heard)?.name ?? "";
    const [state, tone] = sent ? transmission(transmitter, sent) : reception(receiver, heard);
    setText(find(".name", strip), name);
    find(".name", strip).title = name;
    setText(find(".state", strip), state);
    strip.dataset.tone = tone;
    strip.ariaLabel = `Channel ${number}, ${name}, ${state}`;

    const source = sent ? sourceOf(sent) : (heard?.mode ?? "");
    setText(find(".source bdi", strip), source);
    find(".source", strip).title = source;
    if (sent) showSent(strip, sent);
    showLevel(find(".heard", strip), heard?.peak_dbfs);
    if (!sent) showBitmap(find(".bitmap", strip, HTMLCanvasElement), heard?.bitmap ?? []);
    find(".listen", strip).ariaPressed = String(listeningTo() === number);
  });
}

/** @param {number} number */
function makeStrip(number) {
  const strip = instantiate("#strip");
  const mute = find(".mute", strip);
  setText(find(".number", strip), String(number).padStart(2, "0"));
  mute.onclick = () => attempt("PATCH", `channels/${number}`, { mute: mute.ariaPressed !== "true" });
  find(".edit", strip).onclick = () => editChannel(number, strip);
  find(".listen", strip).onclick = () => toggleListening(number);
  strip.addEventListener("focusin", () => choose(strip));
  return strip;
}

/**
 * Only one strip is in the tab order; the arrow keys reach the others.
 * @param {HTMLElement} chosen
 */
function choose(chosen) {
  for (const element of strips.querySelectorAll("article, button")) {
    element.setAttribute("tabindex", chosen.contains(element) ? "0" : "-1");
  }
}

/**
 * @param {HTMLElement} strip
 * @param {number} stepDb
 */
export async function nudgeGain(strip, stepDb) {
  const gain = (pendingGains.get(strip) ?? Number(strip.dataset.gain)) + stepDb;
  pendingGains.set(strip, gain);
  if (await attempt("PATCH", `channels/${strip.dataset.key}`, { gain_db: gain }))
    strip.dataset.gain = String(gain);
  if (pendingGains.get(strip) === gain) pendingGains.delete(strip);
}

/** @param {SentChannel} channel */
function sourceOf({ input, same_as }) {
  return typeof same_as === "number" ? `as channel ${same_as}` : (input ?? "");
}

/**
 * @param {Transmitter | null} transmitter
 * @param {SentChannel} channel
 * @returns {[string, Tone]}
 */
function transmission(transmitter, { number, state, fault }) {
  const isSent = transmitter?.outputs.some((output) => output.on_air && channelsOf(output).includes(number));
  if (!isSent && state !== "standby") return ["Off air", "fault"];
  return fault ? [FAULTS[fault] ?? fault, "fault"] : (STATES[state] ?? [state, "quiet"]);
}

/**
 * @param {Receiver | null} receiver
 * @param {HeardChannel | undefined} channel
 * @returns {[string, Tone]}
 */
function reception(receiver, channel) {
  if (!receiver?.carriers.find(({ index }) => index === channel?.carrier)?.locked)
    return ["No signal", "fault"];
  return (channel?.peak_dbfs ?? -Infinity) > METER_FLOOR_DB ? ["Audio", "good"] : ["Silent", "quiet"];
}

/**
 * @param {HTMLElement} strip
 * @param {SentChannel} channel
 */
function showSent(strip, channel) {
  const limiting = Math.abs(channel.limiting_db) >= LIMITING_DB;
  setText(find(".flags", strip), limiting ? "LIM" : channel.record ? "REC" : "");
  showLevel(find(".input", strip), channel.input_peak_dbfs);
  showLevel(find(".sent", strip), channel.rms_dbfs, channel.peak_dbfs);
  find(".mute", strip).ariaPressed = String(channel.mute);
  setText(find(".edit", strip), channel.alc ? "Auto" : signedDb(channel.gain_db));
  strip.dataset.gain = String(channel.gain_db);
}

/**
 * Paints the name as a receiver's bitmap display would.
 * @param {HTMLCanvasElement} canvas
 * @param {number[][]} glyphs
 */
function showBitmap(canvas, glyphs) {
  const context = canvas.getContext("2d");
  if (!context || canvas.dataset.shown === String(glyphs)) return;
  canvas.dataset.shown = String(glyphs);
  context.clearRect(0, 0, canvas.width, canvas.height);
  context.fillStyle = getComputedStyle(canvas).getPropertyValue("--amber");
  glyphs.forEach((rows, cell) =>
    rows.forEach((row, y) => {
      for (let x = 0; x < 16; x++) if (row & (0x8000 >> x)) context.fillRect(16 * cell + x, y, 1, 1);
    }),
  );
}
