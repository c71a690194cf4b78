// One strip of the spectrum. Choosing a channel shows its details beneath it.

import { fill, make } from "./page.js";

const FIRST_UHF = 14;
const DOTS = { clean: 3, fair: 2, noisy: 1, poor: 0 };
export const GRADE_WORDS = { clean: "clean", fair: "fair", noisy: "noisy", poor: "very noisy" };

/**
 * Each cell's look is a key of `keys`.
 * `details` gives the elements for a channel, or a promise of them; `onChosen` gets a channel or null.
 * @param {Cell[]} cells
 * @param {Keys} keys
 * @param {StripOptions} options
 */
export function strip(cells, keys, { details, onChosen = () => {}, chosen = null }) {
  const detail = make("div", { class: "detail", role: "status" });
  const buttons = new Map(cells.map((cell) => [cell, cellButton(cell, keys, () => choose(cell, true))]));
  /** @type {Cell | null} */
  let shown = null;

  /** @param {Cell} cell @param {boolean} byUser */
  async function choose(cell, byUser) {
    shown = cell === shown ? null : cell;
    for (const [each, element] of buttons) element.ariaExpanded = String(each === shown);
    onChosen(shown?.channel ?? null, byUser);
    if (!shown) return fill(detail);
    const title = make(
      "h3",
      {},
      `Channel ${cell.channel}, ${cell.low_mhz}\u2013${cell.high_mhz} MHz: ${keys[cell.look].toLowerCase().replace("tv", "TV")}`,
    );
    fill(detail, title);
    const lines = await details(cell.channel, buttons.get(cell));
    if (shown !== cell) return;
    fill(detail, title, lines);
    if (byUser) detail.scrollIntoView({ block: "nearest" });
  }

  /** @param {string} name @param {Cell[]} own */
  const band = (name, own) =>
    own.length && [
      make("p", { class: "band" }, `${name}, ${own[0].low_mhz}\u2013${own.at(-1).high_mhz} MHz`),
      make(
        "div",
        { class: "strip", role: "group", "aria-label": `${name} channels` },
        own.map((each) => buttons.get(each)),
      ),
    ];
  const start = cells.find((each) => each.channel === chosen);
  if (start) choose(start, false);
  return [
    band(
      "VHF",
      cells.filter((each) => each.channel < FIRST_UHF),
    ),
    band(
      "UHF",
      cells.filter((each) => each.channel >= FIRST_UHF),
    ),
    make(
      "p",
      { class: "keys" },
      Object.entries(keys)
        .filter(([look]) => cells.some((each) => each.look === look))
        .map(([look, words]) => make("span", {}, make("span", { class: `key ${look}` }), ` ${words}`)),
      cells.some((each) => each.grade) && make("span", {}, "\u25cf\u25cf\u25cf Least TV noise (predicted)"),
    ),
    detail,
  ];
}

/** @param {Cell} cell @param {Keys} keys @param {EventListener} click */
function cellButton({ channel, look, grade }, keys, click) {
  const label = `${channel}: ${keys[look]}${grade ? `, ${GRADE_WORDS[grade]}` : ""}`;
  return make(
    "button",
    {
      type: "button",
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
  const from = stations.map((each) => `${each.call_sign} (${Math.round(each.distance_km)} km)`).join(", ");
  return make(
    "p",
    {},
    "Predicted TV noise: ",
    make("b", {}, GRADE_WORDS[grade]),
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
