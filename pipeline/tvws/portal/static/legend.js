// The map's legend: a key for its colours, and for every mark on it.

import { byId, fill, make } from "./page.js";
import { state } from "./state.js";

const MOST_KEYS = 6;
/** @type {Record<"colours" | "point" | "shapes", Child>} */
const parts = { colours: null, point: null, shapes: null };

/** @param {keyof typeof parts} part @param {Child} keys */
export function showKeys(part, keys) {
  parts[part] = keys;
  fill(byId("legend"), Object.values(parts));
}

/** @param {string} background @param {string | number} words @param {"" | "dot" | "line"} shape */
export const key = (background, words, shape = "") =>
  make("span", {}, make("span", { class: `key ${shape}`, style: { background } }), ` ${words}`);

/** @param {string} channel */
export function channelKeys(channel) {
  const [closed, open] = state.about.colours.channel;
  return [key(open, `${channel} is available`), key(closed, "closed")];
}

/** @param {Omit<Api.MapView, "labels">} scale */
export function countKeys({ fewest, most, colours }) {
  /** @param {number} number */
  function name(number) {
    if (number === most && most < state.about.colours.count.length - 1) return `${most} or more`;
    if (number > fewest) return number;
    return fewest ? `${fewest} or fewer` : "none";
  }
  if (colours.length <= MOST_KEYS)
    return ["Channels:", colours.map((colour, index) => key(colour, name(fewest + index)))];
  const shades = fewest ? colours : colours.slice(1);
  const ramp = make("span", { class: "ramp", style: { background: `linear-gradient(to right, ${shades})` } });
  return [
    "Channels:",
    !fewest && key(colours[0], "none"),
    make("span", {}, `${name(fewest || 1)} `, ramp, ` ${name(most)}`),
  ];
}
