// What the page says: the rates that it may show now, and how to get a better signal.

import { median } from "./finger.js";
import { WINDOW } from "./session.js";

/** @typedef {import("./session.js").Session} Session */
/** @typedef {import("./finger.js").Trouble | "hidden" | "stalled"} Trouble */
/** @typedef {{rate: string, notch: string, heart: string, reason: string}} Reading */

/** @type {Record<Trouble, string>} */
export const COACHING = {
  scene: "No finger. Cover the whole lens with a fingertip.",
  dark: "Too dark. Let the torch, or a bright lamp, shine into your fingertip.",
  clipped: "Too bright: the picture is clipped. Move your finger a little off the torch.",
  moving: "Moving. Rest your hand on a table, and keep it still.",
  dropped: "Frames were dropped, which leaves a gap. Close other apps and tabs.",
  slow: "Too few frames a second. Add light, and close other apps and tabs.",
  hidden: "The page was hidden, which leaves a gap. Keep it in view.",
  stalled: "No frames are coming, which leaves a gap. Check the camera.",
};
const NONE = "–";
const BEHIND = 6; // s by which Python may lag, before its rates are too old to show
const FIRST_BEATS = 10; // s after which no heart rate means no pulse

/**
 * A rate is shown only if it rests on the signal as it is now.
 * @param {Session} session
 * @param {boolean} steady Whether there is a signal at this moment.
 * @returns {Reading}
 */
export function reading(session, steady) {
  const { done, wholeSince, heartRate, open } = session;
  const { duration } = session.grid;
  const nothing = { rate: NONE, notch: NONE, heart: NONE };
  if (!steady) return { ...nothing, reason: "Waiting for a steady pulse." };
  if (duration - done > BEHIND) return { ...nothing, reason: "Python is catching up." };

  const whole = duration - wholeSince;
  const [row, notch] = [session.rows.at(-1), session.notch.at(-1)];
  const hasPulse = heartRate !== null && done > wholeSince + 4;
  const others = {
    heart: hasPulse ? heartRate.toFixed(0) : NONE,
    notch: (hasPulse && notch && notch.time > wholeSince && notch.rate?.toFixed(1)) || NONE,
  };
  if (!row || row.time - WINDOW < wholeSince - 0.1) {
    const left = Math.max(Math.ceil(WINDOW - whole), 1);
    const end = open ? `: ${left} s to go.` : `, and this ends with ${Math.floor(whole)} s.`;
    return { ...others, rate: NONE, reason: `A rate needs ${WINDOW} s of unbroken pulse${end}` };
  }
  if (row.rate === null) return { ...others, rate: NONE, reason: row.words };
  const reason = `90% interval: ${row.low.toFixed(1)} to ${row.high.toFixed(1)}`;
  return { ...others, rate: row.rate.toFixed(1), reason };
}

/**
 * Whether Python has seen enough steady signal to say that it holds no pulse.
 * @param {Session} session
 */
export function lacksPulse(session) {
  return session.heartRate === null && session.done > session.wholeSince + FIRST_BEATS;
}

/**
 * A sentence on a signal that has ended.
 * @param {Session} session
 */
export function summary(session) {
  const rates = session.rows.flatMap((row) => row.rate ?? []);
  const length = `Finished after ${session.grid.duration.toFixed(0)} s`;
  if (rates.length === 0) return `${length}, with no breathing rate.`;
  const windows = session.rows.length === 1 ? "1 window" : `${session.rows.length} windows`;
  const share = `${rates.length} of ${windows} answered`;
  return `${length}. The median was ${median(rates).toFixed(1)}/min, with ${share}.`;
}
