// What the service has said and all pages share: the grid in service, and the place that the address names.

import { HOUR, byId, fill, make, sentence } from "./page.js";
import { ask } from "./service.js";

/** @type {{ about: Api.GridInfo | null, place: Api.PlaceFound | null }} */
export const state = {
  about: null, // the grid
  place: null, // with a name, if it is only the middle of a town or the like
};

/** @param {string} time */
export const hourIndex = (time) => Math.floor((Date.parse(time) - Date.parse(state.about.start)) / HOUR);
/** @param {string} time */
export const isHeld = (time) => hourIndex(time) >= 0 && hourIndex(time) < state.about.hour_count;
// A grid of past records does not hold the present.
export const present = () => (isHeld(state.about.now) ? state.about.now : state.about.start);
// It changes whenever an answer about the present may.
export const edition = () => state.about && `${state.about.revision} ${hourIndex(present())}`;

// The notice above every page follows it, and tells of a failure too.
export async function loadGrid() {
  try {
    state.about = await ask("v1/grid");
  } catch (error) {
    showNotice([sentence(error.message)]);
    throw error;
  }
  const { radios, warnings, now } = state.about;
  const reasons = radios.objections.map((objection) => objection.reason).join("; ");
  showNotice(
    [
      ...warnings,
      !radios.fit &&
        `${radios.trial ? "Radios are answered only as a trial" : "Not fit for radios"}: ${reasons}.`,
      !isHeld(now) && "The grid does not hold the present: its first hours are shown.",
    ].filter(Boolean),
  );
  return state.about;
}

/** @param {string[]} lines */
function showNotice(lines) {
  /** @param {string} line */
  const gist = (line) => line.split(/[:;]|, and /)[0].replace(/\.$/, "");
  byId("notice-short").textContent = ["Not FCC-approved", ...lines.map(gist)].join(" \xb7 ");
  const { about } = state;
  const sources = about ? [`Rules: ${about.rules}.`, about.records_in_words, ...about.credits] : [];
  fill(
    byId("notice-long"),
    [...lines, ...sources].map((line) => make("li", {}, line)),
  );
}

/** @param {{ warnings: string[] }} answer */
export const ownWarnings = (answer) => answer.warnings.filter((line) => !state.about.warnings.includes(line));
