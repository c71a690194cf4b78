// The national map's controls, and the grid's answer for a class of device at the chosen place.

import { adjust, held } from "./address.js";
import { awaitAnswer, setAnswer, withdrawAnswer } from "./answer.js";
import { draw, paint } from "./map.js";
import { HOUR, byId, count, fill, iso, longTime, make, more, ranges, spanInWords, warnings } from "./page.js";
import { ask } from "./service.js";
import { hourIndex, isHeld, ownWarnings, present, state } from "./state.js";
import { causeLines, strip } from "./strip.js";
import { shared, whenReady } from "./work.js";

const KEYS = { free: "Available", "at-times": "Closed at times", closed: "Closed" };
const CAUSES_SHOWN = 3;

/** @param {number} index */
const hourAt = (index) => iso(Date.parse(state.about.start) + index * HOUR);
// With no hour in the address, the map follows the present.
const terms = () => ({
  device: Object.hasOwn(state.about.device_classes, held("device"))
    ? held("device")
    : state.about.default_device,
  at: hourAt(hourIndex(isHeld(held("at")) ? held("at") : present())),
});
const chosenChannel = () => (Object.hasOwn(state.about.channels, held("channel")) ? held("channel") : "");

byId("hour").addEventListener("input", nameHour);
byId("controls").addEventListener("change", (event) => {
  const { id, value } = /** @type {HTMLInputElement} */ (event.target);
  adjust(id === "hour" ? { at: hourAt(+value) } : { [id]: value });
});

function nameHour() {
  byId("hour").ariaValueText = byId("hour-text").textContent = longTime(
    hourAt(+byId("hour").value),
    state.place?.time_zone,
  );
}

function fillControls({ about } = state) {
  /** @param {string} value @param {string} text */
  const option = (value, text) => make("option", { value }, text);
  const byName = Object.entries(about.class_names).sort(([, a], [, b]) =>
    a.localeCompare(b, "en", { numeric: true }),
  );
  fill(
    byId("device"),
    byName.map(([name, words]) => option(name, words)),
  ).value = terms().device;
  fill(
    byId("channel"),
    option("", "How many"),
    Object.keys(about.channels).map((n) => option(n, `Channel ${n}`)),
  );
  Object.assign(byId("hour"), { max: about.hour_count - 1, value: hourIndex(terms().at) });
  nameHour();
}

function repaint() {
  byId("channel").value = chosenChannel();
  paint({ ...terms(), channel: chosenChannel() });
  draw();
}

export const mapSlot = () => byId("map-slot");

/** @param {Visit} visit */
export const prepare = ({ isNewPage, isNewPlace }) => withdrawAnswer("map", !isNewPage && !isNewPlace);

/** @param {Visit} visit */
export function show({ signal }) {
  const { place } = state;
  const stale =
    held("at") && !isHeld(held("at")) && "The hour in this link is not in the grid, so another is shown.";
  fillControls();
  repaint();
  if (!place) return setAnswer("map", "Tap the map, or enter a place.", warnings([stale]));
  const query = { lat: place.lat, lon: place.lon, ...terms() };
  awaitAnswer(
    "map",
    "Looking",
    async () => {
      const offer = await ask("v1/channels", { query, signal });
      return [inBrief(offer), [spectrum(offer, query, signal), warnings([stale, ...ownWarnings(offer)])]];
    },
    signal,
  );
}

/** @param {Api.Answer} offer */
const inBrief = ({ channels, device, at }) => [
  make("b", {}, count(channels.length, "channel")),
  channels.length ? `: ${ranges(channels)}. ` : ". ",
  make(
    "span",
    { class: "quiet" },
    `${state.about.class_names[device]}; ${longTime(at, state.place.time_zone)}.`,
  ),
];

/** @param {Api.Answer} offer @param {Query} query @param {AbortSignal} signal */
function spectrum(offer, query, signal) {
  const timeZone = state.place.time_zone;
  const explained = shared(() => ask("v1/explain", { query, signal }));
  /** @type {Cell[]} */
  const cells = Object.entries(state.about.channels).map(([n, [low_mhz, high_mhz]]) => {
    const spans = spansOf(offer, +n);
    return {
      channel: +n,
      low_mhz,
      high_mhz,
      look: spans.length > 1 ? "at-times" : spans[0].open ? "free" : "closed",
    };
  });

  /** @param {number} channel */
  function details(channel) {
    const spans = spansOf(offer, channel);
    if (spans.every((span) => span.open)) {
      const power = `At up to ${state.about.device_classes[offer.device]} dBm`;
      return make(
        "p",
        {},
        `${power}, until at least ${longTime(spans[0].end, timeZone)}, where this answer ends.`,
      );
    }
    const closures = spans.filter((span) => !span.open);
    return [
      spans.length > 1 && [
        bar(spans),
        closures.map((span) => make("p", {}, `Closed ${spanInWords(span, timeZone)}.`)),
      ],
      whenReady("Finding who closes it", () => causes(channel), signal),
    ];
  }

  /** @param {number} channel */
  async function causes(channel) {
    const explanation = await explained();
    const zones = explanation.zones.features.filter((zone) => zone.properties.channels.includes(channel));
    const now = explanation.closed.find((closed) => closed.channel === channel)?.causes ?? [];
    const lines = causeLines([...now, ...zones.map((zone) => zone.properties)]);
    const rest = lines.splice(CAUSES_SHOWN);
    const unnamed = explanation.device_channels.includes(channel)
      ? "Closed in another part of this 90 m cell, or by a record since withdrawn."
      : "Not open to this kind of device.";
    if (+chosenChannel() === channel) draw({ zones }, channel === tapped);
    return [
      lines.length ? lines : make("p", {}, unnamed),
      rest.length && more(`and ${rest.length} more`, rest),
    ];
  }

  /** @type {number | null} */
  let tapped = null; // Only a tap moves the map to the zones. A link keeps its own view.
  /** @type {StripOptions["onChosen"]} */
  function onChosen(channel, byUser) {
    tapped = byUser ? channel : null;
    repaint();
  }

  return strip(cells, KEYS, { details, onChosen, signal });
}

/** @param {Api.Answer} offer @param {number} channel */
function spansOf(offer, channel) {
  /** @type {Span[]} */
  const spans = [];
  for (const { start, end, channels } of offer.schedule) {
    const open = channels.includes(channel);
    if (spans.at(-1)?.open === open) spans.at(-1).end = end;
    else spans.push({ start, end, open });
  }
  spans.at(-1).continues = true;
  return spans;
}

/** @param {Span[]} spans */
const bar = (spans) =>
  make(
    "div",
    { class: "bar", "aria-hidden": true },
    spans.map(({ start, end, open }) =>
      make("span", {
        class: open ? "free" : "closed",
        style: { flexGrow: (Date.parse(end) - Date.parse(start)) / HOUR },
      }),
    ),
  );
