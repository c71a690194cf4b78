// The channels for one antenna at the chosen place, or the plan of a file of sites.

import { draw, mark } from "./map.js";
import {
  ask,
  button,
  byId,
  count,
  download,
  fill,
  latestOnly,
  list,
  make,
  more,
  ranges,
  sentence,
  spanInWords,
  warnings,
} from "./page.js";
import { clearPlace } from "./search.js";
import { opened, ownWarnings, present, remember, state } from "./state.js";
import { GRADE_WORDS, causeLines, predictedSignal, strip } from "./strip.js";

const METRES = { m: 1, ft: 0.3048 };
const MAX_FILE_BYTES = 750e3; // what fits a request, in base64
const BEST_NAMED = 4;
const CONTROLS = /** @type {const} */ (["height", "unit", "eirp", "tunes"]);
const MEANINGS = {
  "": "Choose\u2026",
  height: "Height above the ground",
  height_ft: "Height above the ground, in feet",
  eirp_dbm: "EIRP, in dBm",
  eirp_w: "EIRP, in watts",
  tx_power: "Power before the antenna",
  gain: "Antenna gain",
  other: "Something else: do not use it",
};
const begin = latestOnly();
/** @type {Map<string, string>} */
const meanings = new Map(); // that the user has given the columns of the chosen file

byId("sites").addEventListener("change", () => meanings.clear());
for (const id of CONTROLS) if (opened.has(id)) byId(id).value = opened.get(id);
byId("unit").value ||= "m";
byId("antenna").addEventListener("submit", (event) => event.preventDefault());
for (const control of [byId("antenna"), byId("sites"), byId("coordinated")]) {
  control.addEventListener("change", () => {
    remember(Object.fromEntries(CONTROLS.map((each) => [each, byId(each).value])));
    if (byId("sites").value) {
      clearPlace();
      byId("place").value = "";
    }
    showNetwork();
  });
}

export const forgetFile = () => (byId("sites").value = "");

export async function showNetwork() {
  const signal = begin();
  const [summary, answer, [file]] = [byId("network-summary"), byId("network-answer"), byId("sites").files];
  draw();
  fill(answer);
  mark(state.place);
  if (!file && !state.place)
    return fill(summary, "Enter a place for one antenna, or choose a file of sites below.");
  summary.textContent = file ? "Planning\u2026" : "Looking\u2026";
  try {
    const body = {
      ...antenna(),
      ...(await sites(file)),
      channels: byId("tunes").value || null,
      at: present(),
    };
    const plan = await ask("v1/plan", { method: "POST", body, signal });
    const [brief, rest] = file ? wholeNetwork(plan, file) : oneSite(plan, body);
    fill(summary, brief);
    fill(
      answer,
      rest,
      downloads(body),
      more("What this rests on", list(ownWarnings(plan).filter((each) => !plan.reading.includes(each)))),
    );
    if (file) summary.scrollIntoView({ block: "nearest" });
  } catch (error) {
    if (!signal.aborted) summary.textContent = sentence(error.message);
  }
}

function antenna() {
  /** @param {"height" | "eirp"} id @param {string} name */
  const number = (id, name) => {
    const text = byId(id)
      .value.trim()
      .replace(/,(?=\d\d?$)/, ".");
    if (!/^-?\d*\.?\d+$/.test(text)) throw new Error(`the ${name} must be a number`);
    return +text;
  };
  const height = +(number("height", "height") * METRES[byId("unit").value]).toFixed(4);
  return { height, eirp: number("eirp", "power"), coordinated: byId("coordinated").checked };
}

/** @param {File | undefined} file */
async function sites(file) {
  if (!file)
    return { content: btoa(`name,lat,lon\nantenna,${state.place.lat},${state.place.lon}\n`), name: "" };
  if (file.size > MAX_FILE_BYTES) throw new Error(`${file.name} is over ${MAX_FILE_BYTES / 1e3} kB`);
  const bytes = new Uint8Array(await file.arrayBuffer());
  return {
    content: btoa(Array.from(bytes, (each) => String.fromCharCode(each)).join("")),
    name: file.name.slice(-200),
    columns: Object.fromEntries(meanings),
  };
}

/** @param {Api.PlanWithZones} plan */
const best = (plan) =>
  plan.common.length && [" Best: ", make("b", {}, plan.common.slice(0, BEST_NAMED).join(", ")), "."];
/** @param {Api.PlanWithZones} plan @param {number} channel */
const zonesOf = (plan, channel) =>
  plan.zones.features.filter((each) => each.properties.channels.includes(channel));
/** @param {Api.PlannedSite} site @param {number} channel @param {boolean} [named] */
const closureLines = (site, channel, named) =>
  site.closures
    .filter((each) => each.channels.includes(channel))
    .map((each) =>
      make(
        "p",
        {},
        `${named ? `${site.name}: closed` : "Closed"} ${spanInWords(each, site.time_zone)}, for ${each.who.join(", ")}.`,
      ),
    );
/** @param {Api.PlannedSite} site */
const notice = (site) =>
  site.stations_to_notify &&
  `An antenna as high as ${site.name} needs coordination with broadcasters. Stations to notify: ${site.stations_to_notify.join(", ") || "none"}.`;

/** @param {(channel: number) => Partial<Cell>} describe @returns {Cell[]} */
function cells(describe) {
  const [low, high] = (byId("tunes").value || "2-69").split("-").map(Number);
  return Object.entries(state.about.channels)
    .filter(([n]) => +n >= low && +n <= high)
    .map(([n, edges]) => ({
      channel: +n,
      low_mhz: edges[0],
      high_mhz: edges[1],
      look: "closed",
      ...describe(+n),
    }));
}

/** @param {Api.PlanWithZones} plan @param {ReturnType<typeof antenna> & { at: string }} request */
function oneSite(plan, { height, eirp, coordinated, at }) {
  const [site] = plan.sites;
  if (site.error) throw new Error(site.error.replace(/^.*?line 2: /, ""));
  /** @param {number} channel */
  const usable = (channel) =>
    [...site.channels, ...site.at_lower_power].find((each) => each.channel === channel);
  /** @param {number} channel */
  const look = (channel) =>
    closureLines(site, channel).length
      ? "at-times"
      : plan.common.includes(channel)
        ? "free"
        : usable(channel)
          ? "open"
          : "closed";
  /** @type {Promise<Api.ExplanationWithZones>} */
  let exact;
  /** @param {number} channel */
  async function details(channel) {
    const own = usable(channel);
    const lines = [
      own && make("p", {}, "Up to ", make("b", {}, `${own.max_eirp_dbm} dBm`), " EIRP."),
      closureLines(site, channel),
      own && predictedSignal(own),
    ];
    if (plan.common.includes(channel)) return lines;
    exact ??= ask("v1/explain", { query: { lat: site.lat, lon: site.lon, height, eirp, coordinated, at } });
    return exact.then(
      ({ closed }) => [lines, causeLines(closed.find((each) => each.channel === channel)?.causes ?? [])],
      (error) => [lines, make("p", {}, `Who closes it cannot be shown: ${error.message}.`)],
    );
  }
  const keys = { free: "Available", open: "At lower power", "at-times": "Booked at times", closed: "Closed" };
  /** @param {number} channel */
  const onChosen = (channel) => draw({ zones: zonesOf(plan, channel) }, true);
  return [
    [`${count(site.channels.length, "channel")} at ${eirp} dBm.`, best(plan)],
    [
      strip(
        cells((n) => ({ look: look(n), grade: usable(n)?.grade })),
        keys,
        { details, onChosen },
      ),
      warnings([site.note && sentence(site.note), notice({ ...site, name: "this" })]),
      blocks(plan),
    ],
  ];
}

/** @param {Api.PlanWithZones} plan @param {File} file */
function wholeNetwork(plan, file) {
  const placed = plan.sites
    .filter((each) => each.lat !== null)
    .map((each) => ({ ...each, stands_out: each.name === plan.limiting_site?.name }));
  const failed = plan.sites.filter((each) => each.error);
  /** @param {number} channel */
  const common = (channel) => plan.common_channels.find((each) => each.channel === channel);
  /** @param {number} channel */
  const lacking = (channel) =>
    plan.sites.filter((site) => !site.channels.some((each) => each.channel === channel));
  /** @param {number} channel */
  const look = (channel) =>
    common(channel)
      ? common(channel).has_closures
        ? "at-times"
        : "free"
      : lacking(channel).length < plan.sites.length
        ? "open"
        : "closed";
  /** @param {number} channel */
  function details(channel) {
    const own = common(channel);
    return [
      own
        ? make(
            "p",
            {},
            "Up to ",
            make("b", {}, `${own.max_eirp_dbm} dBm`),
            ` at every site. Predicted TV noise is ${GRADE_WORDS[own.grade]} at the worst, ${own.noisiest_site}.`,
          )
        : make(
            "p",
            {},
            `Not at ${lacking(channel)
              .map((each) => each.name)
              .join(", ")}.`,
          ),
      plan.sites.map((site) => closureLines(site, channel, true)),
      causeLines(zonesOf(plan, channel).map((each) => each.properties)),
    ];
  }
  const keys = {
    free: "At every site",
    open: "At some sites",
    "at-times": "Booked at times",
    closed: "At none",
  };
  /** @param {number} channel */
  const onChosen = (channel) => draw({ sites: placed, zones: zonesOf(plan, channel) });
  draw({ sites: placed }, true);
  return [
    failed.length
      ? `${failed.length} of ${count(plan.sites.length, "site")} could not be planned, so no channel is known to suit all.`
      : [
          `${count(plan.common.length, "channel")} common to the ${count(plan.sites.length, "site")} of ${file.name}.`,
          best(plan),
        ],
    [
      make(
        "div",
        { class: "quiet", id: "reading" },
        plan.reading.map((line) => make("p", {}, line)),
      ),
      warnings([...failed.map((each) => `${each.name}: ${sentence(each.error)}`), ...plan.sites.map(notice)]),
      [...new Set([...meanings.keys(), ...plan.unclear_columns])].map(meaningChoice),
      strip(
        cells((n) => ({ look: look(n), grade: common(n)?.grade })),
        keys,
        { details, onChosen },
      ),
      limiting(plan.limiting_site),
      blocks(plan),
      more(
        "Each site",
        table(
          ["Site", "Antenna", "Channels"],
          plan.sites
            .filter((each) => !each.error)
            .map((site) => [
              site.name,
              `${site.height_m} m, ${site.eirp_dbm} dBm`,
              ranges(site.channels.map((each) => each.channel)) || site.note || "none",
            ]),
        ),
      ),
    ],
  ];
}

/** @param {string} heading @param {number} number */
function meaningChoice(heading, number) {
  const id = `meaning-${number}`;
  const change = () => {
    if (choice.value) meanings.set(heading, choice.value);
    else meanings.delete(heading);
    showNetwork();
  };
  const choice = make(
    "select",
    { id, change },
    Object.entries(MEANINGS).map(([value, words]) => make("option", { value }, words)),
  );
  choice.value = meanings.get(heading) ?? "";
  return make(
    "div",
    { class: "field" },
    make("label", { for: id }, `What is in the column ${heading}?`),
    choice,
  );
}

/** @param {Api.LimitingSite | null} site */
function limiting(site) {
  if (!site) return null;
  /** @param {Api.Remedy} each */
  const remedy = (each) =>
    `At ${each.height_m} m and ${each.eirp_dbm} dBm it wins back ${ranges(each.wins)}.`;
  return make(
    "div",
    { class: "done" },
    make(
      "p",
      {},
      make("b", {}, site.name),
      site.costs.length
        ? ` costs the most: without it the others would also share ${ranges(site.costs)}.`
        : ` has the fewest channels: it lacks ${ranges(site.lacks)}.`,
    ),
    make(
      "p",
      {},
      site.remedies.map(remedy).join(" ") || "Neither a lower antenna nor less power wins any back.",
    ),
  );
}

/** @param {string[]} headings @param {string[][]} rows */
const table = (headings, rows) =>
  make(
    "table",
    {},
    make(
      "tr",
      {},
      headings.map((each) => make("th", { scope: "col" }, each)),
    ),
    rows.map((row) =>
      make(
        "tr",
        {},
        row.map((each) => make("td", {}, each)),
      ),
    ),
  );

/** @param {Api.PlanWithZones} plan */
const blocks = (plan) =>
  plan.blocks.length &&
  more(
    "Blocks for bonding",
    table(
      ["Channels", "Width", "Up to", "At worst"],
      plan.blocks.map((each) => [
        ranges(each.channels),
        `${each.high_mhz - each.low_mhz} MHz`,
        `${each.max_eirp_dbm} dBm`,
        GRADE_WORDS[each.grade],
      ]),
    ),
  );

/** @param {object} body */
function downloads(body) {
  const said = make("p", { class: "error", role: "alert" });
  /** @param {string} name */
  const one = (name) =>
    button(name, () =>
      download(`plan.${name.toLowerCase()}`, "v1/plan", {
        method: "POST",
        body: { ...body, format: name.toLowerCase() },
      }).catch((error) => (said.textContent = sentence(error.message))),
    );
  return more("Download", make("p", { class: "actions" }, ["XLSX", "CSV", "KML", "GeoJSON"].map(one)), said);
}
