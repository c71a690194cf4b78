// One strip of the spectrum. Choosing a channel shows its details beneath it.

import { held, note, pageName } from "./address.js";
import { fill, make } from "./page.js";

const FIRST_UHF = 14;
const DOTS = { clean: 3, fair: 2, noisy: 1, poor: 0 };

/**
 * Each cell's look is a key of `keys`.
 * The address holds the chosen channel. `details` gives its elements, and `onChosen` gets it or null.
 * @param {Cell[]} cells
 * @param {Keys} keys
 * @param {StripOptions} options
 */
export function strip(cells, keys, { details, onChosen = () => {}, signal }) {
  const detail = make("div", { class: "detail", role: "status" });
  const buttons = new Map(cells.map((cell) => [cell, cellButton(cell, keys, () => choose(cell, true))]));
  /** @type {Cell | null} */
  let shown = null;

  /** @param {Cell} cell @param {boolean} byUser */
  function choose(cell, byUser) {
    shown = cell === shown ? null : cell;
    for (const [other, element] of buttons) element.ariaExpanded = String(other === shown);
    if (byUser) note({ channel: shown?.channel });
    if (signal.aborted) return; // The strip is blank, and the next one will show the channel.
    onChosen(shown?.channel ?? null, byUser);
    fill(detail);
    if (!shown) return;
    const title = make(
      "h3",
      {},
      `Channel ${cell.channel}, ${cell.low_mhz}\u2013${cell.high_mhz} MHz: ${keys[cell.look].toLowerCase().replace("tv", "TV")}`,
    );
    fill(detail, title, details(cell.channel));
    if (byUser) detail.scrollIntoView({ block: "nearest" });
  }

  /** @param {string} name @param {Cell[]} own */
  const band = (name, own) =>
    own.length && [
      make("p", { class: "band" }, `${name}, ${own[0].low_mhz}\u2013${own.at(-1).high_mhz} MHz`),
      make(
        "div",
        { class: "strip", role: "group", "aria-label": `${name} channels` },
        own.map((cell) => buttons.get(cell)),
      ),
    ];
  const start = cells.find((cell) => cell.channel === +held("channel"));
  if (start) choose(start, false);
  return [
    band(
      "VHF",
      cells.filter((cell) => cell.channel < FIRST_UHF),
    ),
    band(
      "UHF",
      cells.filter((cell) => cell.channel >= FIRST_UHF),
    ),
    make(
      "p",
      { class: "keys" },
      Object.entries(keys)
        .filter(([look]) => cells.some((cell) => cell.look === look))
        .map(([look, words]) => make("span", {}, make("span", { class: `key ${look}` }), ` ${words}`)),
      cells.some((cell) => cell.grade) && make("span", {}, "\u25cf\u25cf\u25cf Least TV noise (predicted)"),
    ),
    detail,
  ];
}

/**
 * Leaves only the channels' numbers, while a new answer is awaited.
 * @param {HTMLElement} answer
 */
export function blankStrip(answer) {
  for (const cell of answer.querySelectorAll(".strip button")) {
    cell.className = "";
    cell.ariaLabel = null;
    cell.textContent = cell.dataset.channel;
  }
}

/** @param {Cell} cell @param {Keys} keys @param {EventListener} click */
function cellButton({ channel, look, grade }, keys, click) {
  const label = `${channel}: ${keys[look]}${grade ? `, ${grade}` : ""}`;
  return make(
    "button",
    {
      type: "button",
      id: `${pageName()}-channel-${channel}`,
      class: look,
      "data-channel": channel,
      "aria-label": label,
      "aria-expanded": false,
      click,
    },
    String(channel),
    grade && make("small", { "aria-hidden": true }, "\u25cf".repeat(DOTS[grade]).padEnd(3, "\u25cb")),
  );
}

/** @param {Api.ChannelSignal} signal */
export function predictedSignal({ grade, tv_signal_dbm: dbm, stations }) {
  const from = stations
    .map((station) => `${station.call_sign} (${Math.round(station.distance_km)} km)`)
    .join(", ");
  return make(
    "p",
    {},
    "Predicted TV noise: ",
    make("b", {}, grade),
    from ? `, about ${Math.round(dbm)} dBm, from ${from}.` : "; no station is heard.",
  );
}

/** @param {Partial<Api.Cause>[]} causes */
export function causeLines(causes) {
  /** @type {Map<string, HTMLElement>} */
  const named = new Map();
  for (const { who, kind, paragraph, relation, inside_km: km, doubt, correction } of causes) {
    const detail = [kind, relation, km ? `${km.toFixed(1)} km inside` : "", `\xa7${paragraph}`].filter(
      Boolean,
    );
    const text = [
      `: ${detail.join(", ")}`,
      doubt && `In doubt: ${doubt}`,
      correction && `Corrected: ${correction}`,
    ];
    const key = who + kind + (doubt ?? "");
    if (!named.has(key)) named.set(key, make("p", {}, make("b", {}, who), text.filter(Boolean).join(". ")));
  }
  return [...named.values()];
}
