// The plan of a file of sites: its links if it has any, and the channels that its sites share.

import { held } from "./address.js";
import { atlas, draw } from "./map.js";
import { best, blocks, cellsOf, closureLines, duties, zonesOf } from "./network_channels.js";
import { linksOf } from "./network_links.js";
import { count, make, more, ranges, table, warnings } from "./page.js";
import { causeLines, strip } from "./strip.js";

const KEYS = {
  free: "At every site",
  open: "At some sites",
  "at-times": "Booked at times",
  closed: "At none",
};
const NAMES_SHOWN = 8;

/**
 * @param {Api.PlanWithZones} plan
 * @param {{ name: string, questions: Child, isNewFile: boolean, followsSearch: boolean, signal: AbortSignal }} options
 * @returns {[Child, Child]}
 */
export function planOfFile(plan, { name, questions, isNewFile, followsSearch, signal }) {
  const failed = plan.sites.filter((site) => site.error);
  const answered = plan.sites.filter((site) => !site.error);
  const links = plan.links.length ? linksOf(plan, redraw, signal) : null;
  const placed = plan.sites.filter((site) => site.lat !== null);

  /** @param {Api.PlannedSite} site @returns {MapSite} */
  function onMap(site) {
    if (site.error) return { ...site, look: "unplanned" };
    return (
      links?.onMap(site) ?? { ...site, look: site.name === plan.limiting_site?.name ? "limiting" : "site" }
    );
  }
  function redraw() {
    draw({ sites: placed.map(onMap), links: links?.lines(), zones: zonesOf(plan, +held("channel")) });
  }
  const isInView = placed.some(({ lat, lon }) => atlas.map.getBounds().contains([lat, lon]));
  // One site that is far astray must not shrink the rest to a dot.
  const framed = answered.length ? answered : placed;
  if (isNewFile || !(isInView || followsSearch)) draw({ sites: framed.map(onMap) }, true);
  redraw();

  const unplanned =
    failed.length && `${failed.length} of ${count(plan.sites.length, "site")} could not be planned`;
  const common = failed.length
    ? `${unplanned}, so no channel is known to suit all.`
    : [
        `${count(plan.common.length, "channel")} common to the ${count(answered.length, "site")} of ${name}.`,
        best(plan),
      ];
  return [
    links ? [make("b", {}, plan.reach), unplanned && ` ${unplanned}.`] : common,
    [
      warnings([...failed.map((site) => `${site.name}: ${site.error}.`), ...duties(plan)]),
      questions,
      links && [
        links.elements,
        make("h3", {}, "Channels at the sites"),
        make("p", { class: "summary" }, common),
      ],
      answered.length && [spectrum(plan, redraw, signal), !links && limiting(plan.limiting_site)],
      make(
        "div",
        { class: "quiet", id: "reading" },
        [!links && plan.reach, ...plan.reading].map((line) => line && make("p", {}, line)),
      ),
      blocks(plan),
      answered.length &&
        more(
          "Each site",
          table(
            ["Site", "Antenna", "Channels"],
            answered.map((site) => [
              site.name,
              `${site.height_m} m, ${site.eirp_dbm} dBm`,
              ranges(site.channels.map(({ channel }) => channel).sort((a, b) => a - b)) ||
                site.note ||
                "none",
            ]),
          ),
        ),
    ],
  ];
}

/**
 * A site that could not be planned neither has a channel nor lacks it.
 * @param {Api.PlanWithZones} plan
 * @param {() => void} onChosen
 * @param {AbortSignal} signal
 */
function spectrum(plan, onChosen, signal) {
  const answered = plan.sites.filter((site) => !site.error);
  const keys =
    answered.length === plan.sites.length ? KEYS : { ...KEYS, free: "At every site that was planned" };
  /** @param {number} channel */
  const common = (channel) => plan.common_channels.find((entry) => entry.channel === channel);
  /** @param {number} channel */
  const lacked = (channel) => plan.lacked.find((entry) => entry.channel === channel);
  /** @param {number} channel */
  const closures = (channel) => answered.flatMap((site) => closureLines(site, channel, true));

  /** @param {number} channel @returns {Look} */
  function look(channel) {
    if (lacked(channel)) return lacked(channel).everywhere ? "closed" : "open";
    return closures(channel).length ? "at-times" : "free";
  }

  /** @param {number} channel */
  function details(channel) {
    const shared = common(channel);
    const lack = lacked(channel);
    return [
      shared &&
        make(
          "p",
          {},
          "Up to ",
          make("b", {}, `${shared.max_eirp_dbm} dBm`),
          ` at every site. Predicted TV noise is ${shared.grade} at the worst, ${shared.noisiest_site}.`,
        ),
      lack && !lack.everywhere && make("p", {}, `Not at ${abridged(lack.sites)}.`),
      closures(channel),
      lack && causeLines(lack.causes),
    ];
  }

  const cells = cellsOf((channel) => ({ look: look(channel), grade: common(channel)?.grade }));
  return strip(cells, keys, { details, onChosen, signal });
}

/** @param {string[]} names */
const abridged = (names) =>
  names.slice(0, NAMES_SHOWN).join(", ") +
  (names.length > NAMES_SHOWN ? ` and ${names.length - NAMES_SHOWN} more` : "");

/** @param {Api.LimitingSite | null} site */
function limiting(site) {
  if (!site) return null;
  const remedies = site.remedies.map(
    (remedy) => `At ${remedy.height_m} m and ${remedy.eirp_dbm} dBm it wins back ${ranges(remedy.wins)}.`,
  );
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
    make("p", {}, remedies.join(" ") || "Neither a lower antenna nor less power wins any back."),
  );
}
