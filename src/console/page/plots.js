// The spectrum, the constellation, and the trace of quality for walking a room.

import { read } from "./api.js";
import { FULL_SCALE_MER_DB, MARGINAL_MER_DB, carriersOf, chosenCarrier } from "./carriers.js";
import { find, setText } from "./dom.js";
import { chosenOutput } from "./outputs.js";

/** @typedef {[number, number]} Pair */

const SPECTRUM_RANGE_DB = 80;
/** The share of each new spectrum in the one that is drawn. */
const SPECTRUM_SMOOTHING = 0.35;
const WALK_SECONDS = 60;

const styles = getComputedStyle(document.documentElement);
const [GRID, FAINT, BLUE, GREEN, AMBER] = ["line", "faint", "blue", "green", "amber"].map((name) =>
  styles.getPropertyValue(`--${name}`),
);

/** A figure's canvas, cleared, with axes in the units of its data. */
class Plot {
  /**
   * @param {string} figure its selector
   * @param {Pair} across the values at the left and at the right
   * @param {Pair} up the values at the bottom and at the top
   */
  constructor(figure, across, up, square = false) {
    const canvas = find(`${figure} canvas`, document, HTMLCanvasElement);
    const { clientWidth: width, clientHeight: height } = canvas;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.font = `10px ${styles.fontFamily}`;
    this.across = across;
    this.up = up;
    const side = Math.min(width, height) - 4;
    this.left = square ? (width - side) / 2 : 28;
    this.top = square ? (height - side) / 2 : 6;
    this.width = square ? side : width - 36;
    this.height = square ? side : height - 22;
  }

  /**
   * @param {Pair} point
   * @returns {Pair} in pixels, held inside the axes
   */
  place([x, y]) {
    const share = (/** @type {number} */ value, /** @type {Pair} */ [from, to]) =>
      Math.min(Math.max((value - from) / (to - from), 0), 1);
    return [this.left + share(x, this.across) * this.width, this.top + (1 - share(y, this.up)) * this.height];
  }

  /**
   * @param {Pair[]} points
   * @param {string} colour
   */
  line(points, colour) {
    this.pen.beginPath();
    for (const point of points) this.pen.lineTo(...this.place(point));
    this.pen.strokeStyle = colour;
    this.pen.stroke();
  }

  /**
   * A line with the area under it tinted.
   * @param {Pair[]} points
   * @param {string} colour
   */
  area(points, colour) {
    if (points.length === 0) return;
    this.line(points, colour);
    for (const end of [points.length - 1, 0]) this.pen.lineTo(...this.place([points[end][0], -Infinity]));
    this.pen.fillStyle = `${colour}2e`;
    this.pen.fill();
  }

  /**
   * @param {number} x
   * @param {string} label
   */
  upright(x, label) {
    this.line(
      this.up.map((y) => [x, y]),
      GRID,
    );
    this.label(label, this.place([x, 0])[0], this.top + this.height + 13, "center");
  }

  /**
   * @param {number} y
   * @param {string} label
   */
  level(y, label, colour = GRID) {
    this.line(
      this.across.map((x) => [x, y]),
      colour,
    );
    this.label(label, this.left - 4, this.place([0, y])[1] + 3, "right");
  }

  /**
   * @param {string} text
   * @param {number} x in pixels
   * @param {number} y in pixels
   * @param {CanvasTextAlign} align
   */
  label(text, x, y, align) {
    this.pen.fillStyle = FAINT;
    this.pen.textAlign = align;
    this.pen.fillText(text, x, y);
  }
}

/** @type {number[]} */
let averagedDb = [];
let spectrumTopDb = -20;

/** @param {Status} status */
export async function showSpectrum(status) {
  const index = chosenOutput();
  const { start_hz, step_hz, levels_dbfs } = /** @type {Spectrum} */ (await read(`spectrum?output=${index}`));
  if (levels_dbfs.length === 0) return;
  averagedDb = levels_dbfs.map((db, bin) => db + (1 - SPECTRUM_SMOOTHING) * ((averagedDb[bin] ?? db) - db));
  // The scale moves only when the signal leaves its upper part, so that the trace does not jump.
  const peakDb = Math.max(...averagedDb, -80);
  if (peakDb > spectrumTopDb || peakDb < spectrumTopDb - 25)
    spectrumTopDb = 10 * Math.ceil(peakDb / 10 + 0.3);

  const endHz = start_hz + step_hz * (averagedDb.length - 1);
  const plot = new Plot("#spectrum", [start_hz, endHz], [spectrumTopDb - SPECTRUM_RANGE_DB, spectrumTopDb]);
  for (let db = plot.up[0]; db <= plot.up[1]; db += 20) plot.level(db, String(db));
  for (const { frequencyHz, label } of carriersOf(status)) plot.upright(frequencyHz, label);
  plot.area(
    averagedDb.map((db, bin) => [start_hz + bin * step_hz, db]),
    BLUE,
  );
  const span = [start_hz, endHz].map((hz) => (hz / 1e6).toFixed(2)).join(" to ");
  const outputs = status.transmitter?.outputs ?? [];
  const sent = outputs.length > 1 ? `sent to ${outputs[index].name}` : "sent";
  setText(find("#spectrum span"), `${status.receiver ? "received" : sent}, dBFS, ${span} MHz`);
}

/** @param {Status} status */
export async function showConstellation(status) {
  const carrier = carriersOf(status).find(({ index }) => index === chosenCarrier());
  const answer = carrier?.heard?.locked ? await read(`constellation/${carrier.index}`) : { points: [] };
  const plot = new Plot("#constellation", [-2, 2], [-2, 2], true);
  for (const edge of [-2, 0, 2]) {
    plot.upright(edge, "");
    plot.level(edge, "");
  }
  plot.pen.fillStyle = `${GREEN}a0`;
  for (const point of /** @type {{ points: Pair[] }} */ (answer).points) {
    const [x, y] = plot.place(point);
    plot.pen.fillRect(x - 1, y - 1, 2, 2);
  }
  setText(find("#constellation span"), carrier?.label ?? "");
}

/** Seconds on the page's clock, and the lowest modulation error ratio then. */
let trace = /** @type {Pair[]} */ ([]);
let worstDb = Infinity;

find("#walk button").onclick = () => ([trace, worstDb] = [[], Infinity]);

/** @param {Status} status */
export function showWalk(status) {
  const now = performance.now() / 1000;
  const watched = carriersOf(status).filter(({ heard, expected }) => heard && expected);
  const nowDb = Math.min(...watched.map(({ heard }) => (heard?.locked ? heard.mer_db : 0)));
  if (watched.length > 0) trace.push([now, nowDb]);
  trace = trace.filter(([time]) => time > now - WALK_SECONDS);
  worstDb = Math.min(worstDb, nowDb);

  const plot = new Plot("#walk", [now - WALK_SECONDS, now], [0, FULL_SCALE_MER_DB]);
  for (let db = 0; db <= FULL_SCALE_MER_DB; db += 10) plot.level(db, String(db));
  for (let ago = 15; ago < WALK_SECONDS; ago += 15) plot.upright(now - ago, `−${ago} s`);
  plot.level(MARGINAL_MER_DB, "", `${AMBER}80`);
  plot.area(trace, GREEN);
  const worst = worstDb > 0 ? `${worstDb.toFixed(1)} dB` : "no signal";
  setText(find("#walk span"), worstDb === Infinity ? "MER" : `MER, worst ${worst}`);
}
