// The top of the page: what is on air, the controls that touch every channel, alarms and faults.

import { showAlarms } from "./alarms.js";
import { attempt, confirmFirst, notify } from "./dialogs.js";
import { create, find, keepChildren, setText } from "./dom.js";

/** The modes that replace every channel, and what the operator is asked before each begins. */
const MODES = /** @type {const} */ ({
  break: { title: "Start the break?", text: "Every channel plays the break music.", verb: "Start break" },
  test: { title: "Send test tones?", text: "Every channel plays a tone of its own.", verb: "Send tones" },
  standby: { title: "Go to standby?", text: "All carriers go off. Nobody hears anything.", verb: "Stand by" },
});
const MODE_NAMES = /** @type {(keyof typeof MODES)[]} */ (Object.keys(MODES));

/** A signal that has not moved for this long is dead air, whatever the switches say. */
const STALL_MS = 2000;

const emergency = find("#emergency");
let progress = { seconds: -1, at: 0 };

for (const mode of MODE_NAMES) {
  const button = find(`#${mode}`);
  button.onclick = () => {
    const active = button.ariaPressed !== "true";
    const proceed = () => attempt("PUT", mode, { active });
    if (active) confirmFirst({ ...MODES[mode], tone: "caution" }, proceed);
    else proceed();
  };
}

emergency.onclick = () => {
  const active = emergency.ariaPressed !== "true";
  const wording = active
    ? { title: "Send the emergency signal?", text: "It replaces every channel at once.", verb: "Send to all" }
    : { title: "End the emergency?", text: "Every channel goes back to what it had.", verb: "End emergency" };
  confirmFirst({ ...wording, tone: "fault" }, () => attempt("PUT", "emergency", { active }));
};

find("#save").onclick = async () => {
  if (await attempt("POST", "save")) notify("The show file is saved.", "good");
};

find("#undo").onclick = async () => {
  const change = find("#undo").title;
  if (await attempt("POST", "undo")) notify(`Undone: ${change}`, "good");
};

find("#file-changed button").onclick = async () => {
  if (await attempt("POST", "reload")) notify("The show file is on air.", "good");
};

find("#open-help").onclick = () => find("#help", document, HTMLDialogElement).showModal();

/** @param {Status} status */
export function showHeader(status) {
  const { transmitter, receiver } = status;
  const [state, tone] = headline(status);
  setText(find("#lamp"), state);
  find("#lamp").dataset.tone = tone;
  const warning = status.alarms.length > 0 && tone !== "fault" ? "⚠ " : "";
  document.title = `${warning}${state} · Infravox`;
  document.body.classList.toggle("emergency", status.emergency);
  emergency.ariaPressed = String(status.emergency);
  setText(emergency, status.emergency ? "End emergency" : "Emergency");

  for (const mode of MODE_NAMES) find(`#${mode}`).ariaPressed = String(transmitter?.[mode] ?? false);
  find("#save").classList.toggle("unsaved", transmitter?.unsaved ?? false);
  setText(find("#save"), transmitter?.unsaved ? "Save •" : "Save");
  find("#undo", document, HTMLButtonElement).disabled = !transmitter?.last_change;
  find("#undo").title = transmitter?.last_change ?? "";
  find("#file-changed").hidden = !transmitter?.file_changed;
  const hours = transmitter?.recording_hours_left ?? null;
  find("#disk").hidden = hours === null;
  setText(find("#disk"), `${(hours ?? 0) < 10 ? hours : Math.floor(hours ?? 0)} h of disk left`);

  const engine = transmitter ?? receiver;
  const role = transmitter && receiver ? "Loopback" : transmitter ? "Transmitter" : "Receiver";
  const count = engine?.channels.length ?? 0;
  setText(find("#clock"), clock(secondsOf(status)));
  setText(find("#summary"), `${role} · ${count} ${count === 1 ? "channel" : "channels"}`);
  showDelay(transmitter?.delay ?? null);

  find("#message").hidden = !engine?.message;
  setText(find("#message bdi"), engine?.message ?? "");
  showAlarms(status.alarms);
  showFaults(status);
}

/**
 * @param {Status} status
 * @returns {[string, Tone]}
 */
function headline({ emergency, transmitter, receiver }) {
  const outputs = transmitter?.outputs ?? [];
  const onAir = outputs.filter(({ on_air }) => on_air).length;
  if (onAir < outputs.length && (emergency || !transmitter?.standby))
    return [onAir === 0 ? "Off air" : `${onAir} of ${outputs.length} on`, "fault"];
  const seconds = secondsOf({ transmitter, receiver });
  if (seconds !== progress.seconds) progress = { seconds, at: performance.now() };
  if (performance.now() - progress.at > STALL_MS) return ["Stalled", "fault"];
  if (emergency) return ["Emergency", "fault"];
  if (transmitter?.standby) return ["Standby", "caution"];
  if (transmitter?.test) return ["Test", "takeover"];
  if (transmitter?.break) return ["Break", "takeover"];
  if (transmitter) return ["On air", "good"];
  return receiver?.locked ? ["Receiving", "good"] : ["No signal", "fault"];
}

/**
 * The length of the signal, or of the longest.
 * @param {Pick<Status, "transmitter" | "receiver">} status
 */
function secondsOf({ transmitter, receiver }) {
  return Math.max(0, ...(transmitter?.outputs ?? [receiver]).map((signal) => signal?.seconds ?? 0));
}

/** @param {Delay | null} delay */
function showDelay(delay) {
  const line = find("#delay");
  line.hidden = !delay;
  if (!delay) return;
  setText(line, `Delay ${delay.total_ms.toFixed(0)} ms`);
  const shares = Object.entries(delay).filter(([key, ms]) => key.endsWith("_ms") && key !== "total_ms" && ms);
  line.title = `From input to air: ${shares.map(([key, ms]) => `${key.slice(0, -3)} ${ms} ms`).join(", ")}`;
}

/** @param {number} seconds */
function clock(seconds) {
  const parts = [seconds / 3600, (seconds / 60) % 60, seconds % 60];
  return parts.map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");
}

/** @param {Status} status */
function showFaults({ transmitter, receiver }) {
  /** @type {Map<string, number>} */
  const counts = new Map();
  const lost = receiver?.carriers.map(({ frames_lost }) => ({ frames_lost })) ?? [];
  const dropouts = transmitter?.inputs.map(({ dropouts }) => ({ dropouts })) ?? [];
  const sent = transmitter?.outputs.map(({ faults }) => faults) ?? [];
  for (const faults of [...dropouts, ...sent, receiver?.faults ?? {}, ...lost]) {
    for (const [name, count] of Object.entries(faults)) counts.set(name, (counts.get(name) ?? 0) + count);
  }
  // A counter is shown once it has counted.
  for (const [name, count] of counts) if (count === 0) counts.delete(name);
  const entries = keepChildren(find("#faults"), [...counts.keys()], (name) => {
    const entry = create("div", "");
    entry.append(create("dt", name.replaceAll("_", " ")), create("dd", ""));
    return entry;
  });
  [...counts.values()].forEach((count, place) => {
    setText(find("dd", entries[place]), count.toLocaleString("en"));
  });
}
