// What all pages share: the grid in service, the chosen place, and the address that holds both.

import { HOUR, ask, byId, fill, make, sentence } from "./page.js";

export const opened = new URLSearchParams(location.search);
/** @type {{ about: Api.GridInfo | null, place: Api.PlaceFound | null, pickedChannels: Set<number> }} */
export const state = {
  about: null, // the grid
  place: null, // with a name, if it is only the middle of a town or the like
  pickedChannels: new Set(), // to book
};

/** @param {string} time */
export const hourIndex = (time) => Math.floor((Date.parse(time) - Date.parse(state.about.start)) / HOUR);
/** @param {string} time */
export const isHeld = (time) => hourIndex(time) >= 0 && hourIndex(time) < state.about.hour_count;
// A grid of past records does not hold the present.
export const present = () => (isHeld(state.about.now) ? state.about.now : state.about.start);

/** @param {Api.GridInfo} about */
export function unfitForRadios({ radios }) {
  const reasons = radios.objections.map((each) => each.reason).join("; ");
  return (
    !radios.fit &&
    `${radios.trial ? "Radios are answered only as a trial" : "Not fit for radios"}: ${reasons}.`
  );
}

export async function loadGrid() {
  let lines;
  try {
    state.about = await ask("v1/grid");
    lines = [
      ...state.about.warnings,
      unfitForRadios(state.about),
      !isHeld(state.about.now) && "The grid does not hold the present: its first hours are shown.",
    ];
  } catch (error) {
    lines = [sentence(error.message)];
  }
  lines = lines.filter(Boolean);
  /** @param {string} line */
  const gist = (line) => line.split(/[:;]|, and /)[0].replace(/\.$/, "");
  byId("notice-short").textContent = ["Not FCC-approved", ...lines.map(gist)].join(" \xb7 ");
  const about = state.about
    ? [`Rules: ${state.about.rules}.`, state.about.records_in_words, ...state.about.credits]
    : [];
  fill(
    byId("notice-long"),
    [...lines, ...about].map((each) => make("li", {}, each)),
  );
}

/** @param {{ warnings: string[] }} answer */
export const ownWarnings = (answer) => answer.warnings.filter((each) => !state.about.warnings.includes(each));

/** @param {Query} changes */
export function remember(changes) {
  const query = new URLSearchParams(location.search);
  for (const [name, value] of Object.entries(changes)) {
    if (value || value === 0) query.set(name, String(value));
    else query.delete(name);
  }
  history.replaceState(
    null,
    "",
    `?${query.toString().replace(/%2C|%3A/g, decodeURIComponent)}${location.hash}`,
  );
}
