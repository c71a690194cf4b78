// The national map's controls, and the grid's answer for a class of device at the chosen place.

import { draw, paint } from "./map.js";
import {
  HOUR,
  ask,
  byId,
  count,
  fill,
  iso,
  latestOnly,
  longTime,
  make,
  more,
  nothing,
  ranges,
  sentence,
  spanInWords,
  warnings,
} from "./page.js";
import { hourIndex, isHeld, opened, ownWarnings, present, remember, state } from "./state.js";
import { causeLines, strip } from "./strip.js";

const KEYS = { free: "Available", "at-times": "Closed at times", closed: "Closed" };
const CAUSES_SHOWN = 3;
const begin = latestOnly();
// With no hour, it follows the present.
const chosen = { device: opened.get("device"), channel: opened.get("channel") ?? "", at: opened.get("at") };

/** @param {number} index */
const hourAt = (index) => iso(Date.parse(state.about.start) + index * HOUR);
const terms = () => ({
  device: chosen.device,
  at: hourAt(hourIndex(isHeld(chosen.at) ? chosen.at : present())),
});

byId("hour").addEventListener("input", nameHour);
byId("controls").addEventListener("change", (event) => {
  const target = /** @type {HTMLInputElement & { id: "hour" | "device" | "channel" }} */ (event.target);
  if (target.id === "hour") chosen.at = hourAt(+target.value);
  else chosen[target.id] = target.value;
  showNational();
});

function nameHour() {
  byId("hour").ariaValueText = byId("hour-text").textContent = longTime(
    hourAt(+byId("hour").value),
    state.place?.time_zone,
  );
}

function fillControls({ about } = state) {
  if (!Object.hasOwn(about.device_classes, chosen.device)) chosen.device = about.default_device;
  if (!Object.hasOwn(about.channels, chosen.channel)) chosen.channel = "";
  /** @param {string} value @param {string} text */
  const option = (value, text) => make("option", { value }, text);
  const byName = Object.entries(about.class_names).sort(([, a], [, b]) =>
    a.localeCompare(b, "en", { numeric: true }),
  );
  fill(
    byId("device"),
    byName.map(([name, words]) => option(name, words)),
  ).value = chosen.device;
  fill(
    byId("channel"),
    option("", "How many"),
    Object.keys(about.channels).map((n) => option(n, `Channel ${n}`)),
  ).value = chosen.channel;
  Object.assign(byId("hour"), { max: about.hour_count - 1, value: hourIndex(terms().at) });
  nameHour();
}

function repaint() {
  remember(chosen);
  paint({ ...terms(), channel: chosen.channel });
}

export async function showNational() {
  const signal = begin();
  const [summary, answer, { place }] = [byId("map-summary"), byId("map-answer"), state];
  const stale =
    chosen.at && !isHeld(chosen.at) && "The hour in this link is not in the grid, so another is shown.";
  fillControls();
  repaint();
  draw();
  fill(answer, warnings([stale]));
  if (!place) return fill(summary, "Tap the map, or enter a place.");
  summary.textContent = "Looking\u2026";
  const query = { lat: place.lat, lon: place.lon, ...terms() };
  try {
    const offer = await ask("v1/channels", { query, signal });
    const listed = offer.channels.length ? `: ${ranges(offer.channels)}` : "";
    fill(
      summary,
      make("b", {}, count(offer.channels.length, "channel")),
      `${listed}. `,
      make(
        "span",
        { class: "quiet" },
        `${state.about.class_names[offer.device]}; ${longTime(offer.at, place.time_zone)}.`,
      ),
    );
    fill(answer, spectrum(offer, query, signal), warnings([stale, ...ownWarnings(offer)]));
  } catch (error) {
    if (!signal.aborted) summary.textContent = sentence(error.message);
  }
}

/** @param {Api.Answer} offer @param {Query} query @param {AbortSignal} signal */
function spectrum(offer, query, signal) {
  /** @type {Promise<Api.ExplanationWithZones>} */
  let exact;
  const explained = () => (exact ??= ask("v1/explain", { query, signal }));
  /** @param {Api.ExplanationWithZones} found @param {number} channel */
  const zonesOf = (found, channel) =>
    found.zones.features.filter((each) => each.properties.channels.includes(channel));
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
  async function details(channel) {
    const spans = spansOf(offer, channel);
    if (spans.every((each) => each.open))
      return make(
        "p",
        {},
        `For the next 48 hours, at up to ${state.about.device_classes[offer.device]} dBm.`,
      );
    const times = spans.length > 1 && [
      bar(spans),
      spans
        .filter((each) => !each.open)
        .map((each) => make("p", {}, `Closed ${spanInWords(each, state.place.time_zone)}.`)),
    ];
    try {
      const found = await explained();
      const now = found.closed.find((each) => each.channel === channel)?.causes ?? [];
      const lines = causeLines([...now, ...zonesOf(found, channel).map((each) => each.properties)]);
      const rest = lines.splice(CAUSES_SHOWN);
      const unnamed = found.device_channels.includes(channel)
        ? "Closed in another part of this 90 m cell, or by a record since withdrawn."
        : "Not open to this kind of device.";
      return [
        times,
        lines.length ? lines : make("p", {}, unnamed),
        rest.length && more(`and ${rest.length} more`, rest),
      ];
    } catch (error) {
      return [times, make("p", {}, `Who closes it cannot be shown: ${error.message}.`)];
    }
  }

  /** @param {number | null} channel @param {boolean} byUser */
  async function onChosen(channel, byUser) {
    byId("channel").value = chosen.channel = String(channel ?? "");
    repaint();
    draw();
    const found = channel && (await explained().catch(nothing));
    if (found && !signal.aborted && +chosen.channel === channel)
      draw({ zones: zonesOf(found, channel) }, byUser);
  }

  return strip(cells, KEYS, { details, onChosen, chosen: +chosen.channel });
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
