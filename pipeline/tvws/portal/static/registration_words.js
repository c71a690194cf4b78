// A registration's parts in words, for a review, a confirmation and the list.

import { coordinates, count, list, more, sentence, warnings } from "./page.js";
import { isRectangle } from "./places.js";

const SCHEDULES_SHOWN = 5;

/** @param {{ schedule_in_words: string[] }} registration */
export function schedulesInWords({ schedule_in_words: lines }) {
  const rest = lines.slice(SCHEDULES_SHOWN);
  return [list(lines.slice(0, SCHEDULES_SHOWN)), rest.length && more(`and ${rest.length} more`, list(rest))];
}

/** @param {Api.Position[][]} places */
export const placesInWords = (places) =>
  places
    .map((corners) => {
      if (corners.length === 1) return coordinates(corners[0]);
      if (isRectangle(corners))
        return `the area from ${coordinates(corners[0])} to ${coordinates(corners[2])}`;
      return `the area within ${corners.map(coordinates).join(" and ")}`;
    })
    .join("; ");

/** @param {Api.EventsToCome | null} events @returns {Record<string, Child>} */
export const eventFacts = (events) => ({
  ...(events?.count === 1
    ? { "Only event": events.first }
    : { "First event": events?.first, "Last event": events?.last }),
  "In all": `${count(events?.count ?? 0, "event")} to come`,
});

/** @param {Api.Clash} clash */
function clashInWords({ who, channels, overlaps }) {
  const has = `${who} also has channel${channels.length > 1 ? "s" : ""} ${channels.join(", ")} near there`;
  if (!overlaps) return `${has}, at all times.`;
  if (overlaps.count === 1) return `${has} on ${overlaps.first}.`;
  return `${has} during ${overlaps.count} of your events, from ${overlaps.first} to ${overlaps.last}.`;
}

/** @param {{ flags: string[], clashes?: Api.Clash[] }} registration */
export const cautions = ({ flags, clashes = [] }) =>
  warnings([
    ...clashes.map(clashInWords),
    clashes.length &&
      "A booking keeps white space devices away, but not other licensees: agree on frequencies with them.",
    ...flags.map((flag) => sentence(`please check: ${flag}`)),
  ]);
