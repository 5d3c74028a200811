// Read a simple CSV file, and write a session as one. `rrlib.read` takes the awkward ones.

import { median } from "./finger.js";

const NAMES = {
  time: /^(t|time|timestamp|(milli|micro)?seconds?|secs?|ms|millis|micros|minutes|hours)$/,
  ppg: /^(\w*ppg\w*|pleth\w*|bvp)$/,
  optical: /^(pulse|green|ir|red)$/,
  resp: /^(resp|respiration|belt)$/,
  pace: /^pace$/,
  other: /^(e[ck]g|abp|rate|hr|bpm|spo2|resp|pace)$/,
  about: /qual|sqi|flag|status|valid|conf|peak|gain|^rate$/, // of a signal, and not the signal
};
/** @type {[RegExp, number][]} A clock's unit, and how many of it make a second. */
const UNITS = [
  [/^(ns|nanos(ec(ond)?s?)?)$/, 1e9],
  [/^(us|usecs?|micros(ec(ond)?s?)?)$/, 1e6],
  [/^(ms|msecs?|millis(ec(ond)?s?)?)$/, 1e3],
  [/^(s|secs?|seconds?)$/, 1],
  [/^(mins?|minutes?)$/, 1 / 60],
  [/^(h|hrs?|hours?)$/, 1 / 3600],
];
const MOST = 2e7; // samples, which a browser's memory can hold
const ELSEWHERE = "The command “rrlib estimate” reads many more layouts.";
const UNCLEAR = `It is not clear which column is the pulse. Name it ppg. ${ELSEWHERE}`;

/** The file has no clock, or none whose unit can be told. */
export class NeedsRate extends Error {}

/**
 * @typedef {object} Table
 * @property {number} fs In Hz.
 * @property {number[]} time In seconds.
 * @property {number[]} ppg
 * @property {number[]} [resp]
 * @property {number[]} [pace]
 */

/**
 * @param {string} text
 * @param {number} [fs] The sampling rate in Hz, which then overrules any clock.
 * @returns {Table}
 */
export function parse(text, fs) {
  const { names, columns } = split(text);
  /** @type {(i: number, pattern: RegExp) => boolean} */
  const has = (i, pattern) => names[i].some((word) => pattern.test(word));
  /** The columns that are called just so; failing that, those with such a word in their name. */
  function find(/** @type {RegExp} */ pattern, among = [...columns.keys()]) {
    const found = among.filter((i) => has(i, pattern) && !has(i, NAMES.about));
    const exact = found.filter((i) => names[i].length === 1);
    return exact.length ? exact : found;
  }
  const counts = (/** @type {number[]} */ x) =>
    x[x.length - 1] > x[0] && x.every((value, n) => n === 0 || value >= x[n - 1]);

  const clock = find(NAMES.time)[0] ?? columns.findIndex(counts);
  const rest = [...columns.keys()].filter(
    (i) => i !== clock && ![NAMES.time, NAMES.other, NAMES.about].some((kind) => has(i, kind)),
  );
  const raw = rest.filter((i) => !has(i, /^(clean|filt)/));
  const choices = [
    find(/^ppg$/, rest).filter((i) => names[i].length === 1),
    ...[NAMES.ppg, NAMES.optical].flatMap((pattern) => [find(pattern, raw), find(pattern, rest)]),
    rest.length === 1 ? rest : [],
  ];
  const [ppg, ...rivals] = choices.find((some) => some.length)?.map((i) => columns[i]) ?? [];
  if (!ppg) throw new Error(UNCLEAR);
  if (ppg.filter(Number.isFinite).length < ppg.length / 20) {
    throw new Error(`The pulse's column holds hardly any numbers. ${ELSEWHERE}`);
  }

  const time = fs ? ppg.map((_, n) => n / fs) : seconds(columns[clock], names[clock]);
  const table = { fs: fs ?? rateOf(time), time, ppg };
  const duration = time[time.length - 1] - time[0];
  if (!(table.fs >= 10)) {
    throw new Error("It has under 10 samples a second. Open the waveform, not a list of rates.");
  }
  if (duration * table.fs > MOST) throw new Error(`It is too long for this page. ${ELSEWHERE}`);
  if (!rivals.every((rival) => alike(ppg, rival, table.fs))) throw new Error(UNCLEAR);
  return { ...table, resp: columns[find(NAMES.resp)[0]], pace: columns[find(NAMES.pace)[0]] };
}

/**
 * Whether two columns show one pulse, as a sensor's colours do and two people's fingers do not.
 * @param {number[]} a
 * @param {number[]} b
 * @param {number} fs
 */
function alike(a, b, fs) {
  const lag = Math.round(fs / 5); // changes over 0.2 s are mostly the pulse's
  let [ab, aa, bb] = [0, 0, 0];
  for (let n = lag; n < a.length; n++) {
    const [x, y] = [a[n] - a[n - lag], b[n] - b[n - lag]];
    if (Number.isFinite(x * y)) [ab, aa, bb] = [ab + x * y, aa + x * x, bb + y * y];
  }
  return ab * ab >= 0.25 * aa * bb;
}

/**
 * The words of each column's name, and its numbers.
 * @param {string} text
 */
function split(text) {
  const lines = text.trim().split(/\r\n|\r|\n/).filter((line) => !line.startsWith("#"));
  const mark = [";", "\t", ","].find((one) => lines[0]?.includes(one)) ?? /\s+/;
  const rows = lines.map((line) => line.replaceAll('"', "").replace(/^ +/, "").split(mark));
  const number = (cell = "") => (cell.trim() ? Number(cell.replace(",", ".")) : NaN);
  const finite = (/** @type {number} */ value) => (Math.abs(value) < 1e30 ? value : NaN);
  const spelt = (cell = "") => cell.replace(/[µμ]/, "u").replace(/([a-z])([A-Z][a-z])/g, "$1 $2");
  const words = (cell = "") => spelt(cell).toLowerCase().match(/[a-z0-9]+/g);
  const [first = []] = rows;
  const hasNames = first.some((cell) => /[a-z]/i.test(cell) && Number.isNaN(number(cell)));
  const body = rows.slice(hasNames ? 1 : 0);
  if (body.length < 100) throw new Error("It has too few rows. A rate needs 32 s of pulse.");
  return {
    names: first.map((cell) => (hasNames && words(cell)) || []),
    columns: first.map((_, i) => body.map((row) => finite(number(row[i])))),
  };
}

/**
 * A clock in seconds.
 * @param {number[] | undefined} clock
 * @param {string[]} words Of its name.
 */
function seconds(clock, words) {
  if (!clock?.every(Number.isFinite)) throw new NeedsRate("The file has no clock in numbers.");
  if (!clock.every((value, n) => n === 0 || value > clock[n - 1])) {
    throw new NeedsRate("The file's clock repeats itself or runs backwards.");
  }
  const stated = UNITS.filter(([unit]) => words.some((word) => unit.test(word)));
  const time = clock.map((value) => value / (stated[0]?.[1] ?? 1));
  const fs = rateOf(time);
  // A guess at the unit would scale every rate, and look just as sure. From 600 Hz up, the clock
  // may as well be in minutes; but many recorders do run at 1000 Hz.
  const plain = (fs >= 10 && fs < 600) || Math.round(fs) === 1000;
  if (stated.length > 1 || fs > 10_000 || (stated.length === 0 && !plain)) {
    throw new NeedsRate("The unit of the file's clock is in doubt.");
  }
  return time;
}

/**
 * Samples per second, where none is missing. Steps are averaged, since each may be rounded.
 * @param {number[]} time
 */
function rateOf(time) {
  const steps = time.slice(1).map((value, n) => value - time[n]);
  const usual = median(steps);
  const whole = steps.filter((step) => step < 2.5 * usual);
  return Number((whole.length / whole.reduce((sum, step) => sum + step, 0)).toPrecision(6));
}

/**
 * The samples as CSV. A cell is empty in a gap, or while the pacer was off.
 * @param {number} fs
 * @param {number[]} ppg
 * @param {number[]} pace
 */
export function write(fs, ppg, pace) {
  const cell = (/** @type {number} */ x) => (Number.isFinite(x) ? Number(x.toPrecision(9)) : "");
  const rows = ppg.map((value, n) => `${(n / fs).toFixed(6)},${cell(value)},${cell(pace[n])}\n`);
  return `time_s,ppg,pace\n${rows.join("")}`;
}
