// What the answer for one antenna and the plan of a file both say about channels.

import { byId, make, more, ranges, spanInWords, table } from "./page.js";
import { state } from "./state.js";

const BEST_NAMED = 4;

/** @param {Api.PlanWithZones} plan */
export const best = (plan) =>
  plan.common.length && [" Best: ", make("b", {}, plan.common.slice(0, BEST_NAMED).join(", ")), "."];

/** @param {Api.PlanWithZones} plan @param {number} channel */
export const zonesOf = (plan, channel) =>
  plan.zones.features.filter((zone) => zone.properties.channels.includes(channel));

/** @param {Api.PlannedSite} site @param {number} channel @param {boolean} [named] */
export const closureLines = (site, channel, named) =>
  site.closures
    .filter((closure) => closure.channels.includes(channel))
    .map((closure) =>
      make(
        "p",
        {},
        `${named ? `${site.name}: closed` : "Closed"} ${spanInWords(closure, site.time_zone)}, for ${closure.who.join(", ")}.`,
      ),
    );

/**
 * A cell for each channel of the chosen band.
 * @param {(channel: number) => Pick<Cell, "look" | "grade">} describe
 * @returns {Cell[]}
 */
export function cellsOf(describe) {
  const [low, high] = (byId("tunes").value || "2-69").split("-").map(Number);
  return Object.entries(state.about.channels)
    .filter(([channel]) => +channel >= low && +channel <= high)
    .map(([channel, edges]) => ({
      channel: +channel,
      low_mhz: edges[0],
      high_mhz: edges[1],
      ...describe(+channel),
    }));
}

/** @param {Api.PlanWithZones} plan */
export const blocks = (plan) =>
  plan.blocks.length &&
  more(
    "Blocks for bonding",
    table(
      ["Channels", "Width", "Up to", "At worst"],
      plan.blocks.map((block) => [
        ranges(block.channels) + (block.has_closures ? " (booked at times)" : ""),
        `${block.high_mhz - block.low_mhz} MHz`,
        `${block.max_eirp_dbm} dBm`,
        block.grade,
      ]),
    ),
  );

// The last notice is not a duty, but the plan's date and rules.
/** @param {Api.PlanWithZones} plan */
export const duties = (plan) => plan.notices.slice(0, -1);
