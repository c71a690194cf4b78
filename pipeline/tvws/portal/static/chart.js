// A place's channels over 48 hours, with who closes each. Every bar is also said in words.

import { HOUR, byId, make, shortTime } from "./page.js";

const TICK_HOURS = 12;
const CAUSES_SHOWN = 3;

export function drawChart(about, offer, exact, onChoose) {
  const [start, end] = [offer.schedule[0].start, offer.schedule.at(-1).end].map(Date.parse);
  const share = (ms) => `${(100 * ms) / (end - start)}%`;
  const ticks = [];
  for (let time = start; time < end - (end - start) / 8; time += TICK_HOURS * HOUR) {
    ticks.push(make("span", { style: { left: share(time - start) } }, shortTime(time)));
  }
  byId("axis").replaceChildren(...ticks);

  const focused = document.activeElement.closest("#chart button")?.value;
  const rows = Object.entries(about.channels).map(([channel, [low, high]]) => {
    const spans = spansOf(offer, +channel);
    const bar = spans.map((each) =>
      make("span", {
        class: each.open ? "open" : "closed",
        title: `${each.open ? "Available" : "Closed"} ${during(each)}`,
        style: { width: share(Date.parse(each.end) - Date.parse(each.start)) },
      }),
    );
    const words = inWords(spans);
    const button = make("button", { type: "button", value: channel, click: () => onChoose(channel) },
      make("b", {}, channel), ` ${low}–${high} MHz`);
    return make("tr", { "data-channel": channel },
      make("th", { scope: "row" }, button),
      make("td", {},
        make("div", { class: "bar", role: "img", "aria-label": words }, bar),
        spans.length > 1 && make("p", { "aria-hidden": true }, words),
        exact && causes(exact, +channel, spans),
      ),
    );
  });
  byId("chart").tBodies[0].replaceChildren(...rows);
  if (focused) byId("chart").querySelector(`button[value="${focused}"]`).focus();
}

function spansOf(offer, channel) {
  const spans = [];
  for (const { start, end, channels } of offer.schedule) {
    const open = channels.includes(channel);
    if (spans.at(-1)?.open === open) spans.at(-1).end = end;
    else spans.push({ start, end, open });
  }
  return spans;
}

const during = ({ start, end }) => `${shortTime(start)} to ${shortTime(end)}`;

function inWords(spans) {
  if (spans.length === 1) return spans[0].open ? "Available throughout" : "Closed throughout";
  return `Closed ${spans.filter((each) => !each.open).map(during).join(", ")}`;
}

function causes(exact, channel, spans) {
  const now = exact.closed.find((each) => each.channel === channel)?.causes ?? [];
  const later = exact.zones.features.map((each) => each.properties).filter((each) => each.channels.includes(channel));
  const named = new Map();
  for (const { who, kind, paragraph, relation, inside_km: km, doubt, correction } of [...now, ...later]) {
    const detail = [kind, relation, km ? `${km.toFixed(1)} km inside` : "", `§${paragraph}`].filter(Boolean);
    const text = [`: ${detail.join(", ")}`, doubt && `In doubt: ${doubt}`, correction && `Corrected: ${correction}`];
    const key = who + kind + (doubt ?? "");
    if (!named.has(key)) named.set(key, make("p", {}, make("b", {}, who), text.filter(Boolean).join(". ")));
  }
  const lines = [...named.values()];
  if (lines.length > CAUSES_SHOWN + 1) {
    const rest = lines.splice(CAUSES_SHOWN);
    lines.push(make("details", {}, make("summary", {}, `and ${rest.length} more`), rest));
  }
  if (lines.length || spans.every((each) => each.open)) return lines;
  return make("p", {}, exact.device_channels.includes(channel)
    ? "Closed in another part of this 90 m cell, or by a record since withdrawn"
    : "Not open to this class of device");
}
