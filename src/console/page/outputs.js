// Each of a transmitter's signals, if it has several.

import { find, instantiate, keepChildren, setText } from "./dom.js";

let chosen = 0;

/** The output whose spectrum is shown. */
export function chosenOutput() {
  return chosen;
}

/** @param {Output} output */
export function channelsOf({ carriers }) {
  return carriers.flatMap(({ channels }) => channels).sort((a, b) => a - b);
}

/** @param {Status} status */
export function showOutputs({ transmitter }) {
  const outputs = transmitter?.outputs ?? [];
  const list = find("#outputs");
  list.hidden = outputs.length < 2;
  if (chosen >= outputs.length) chosen = 0;
  const cards = keepChildren(list, [...outputs.keys()], (index) => {
    const card = instantiate("#output");
    find("button", card).onclick = () => (chosen = index);
    return card;
  });
  outputs.forEach((output, index) => {
    const card = cards[index];
    const [state, tone] = stateOf(output, transmitter?.standby ?? false);
    card.dataset.tone = tone;
    card.title = `${output.signal}\nChannels ${channelsOf(output).join(", ")}`;
    find("button", card).ariaCurrent = String(index === chosen);
    setText(find(".state", card), state);
    setText(find(".name", card), output.name);
    setText(find(".details", card), details(output));
  });
}

/**
 * @param {Output} output
 * @param {boolean} standby
 * @returns {[string, Tone]}
 */
function stateOf({ on_air, state }, standby) {
  if (on_air) return ["On air", "good"];
  if (state === "sending" && standby) return ["Standby", "caution"];
  return [state === "failed" ? "Failed" : "Off air", "fault"];
}

/** @param {Output} output */
function details(output) {
  const count = channelsOf(output).length;
  const used = output.carriers.filter(({ channels }) => channels.length > 0).map(({ index }) => index);
  const faults = Object.values(output.faults).reduce((sum, faults) => sum + faults, 0);
  return [
    `${count} ${count === 1 ? "channel" : "channels"}`,
    used.length > 0 && `${used.length === 1 ? "carrier" : "carriers"} ${used.join(" ")}`,
    output.delay && `${output.delay.total_ms.toFixed(0)} ms`,
    faults > 0 && `${faults.toLocaleString("en")} ${faults === 1 ? "fault" : "faults"}`,
  ]
    .filter(Boolean)
    .join(" · ");
}
