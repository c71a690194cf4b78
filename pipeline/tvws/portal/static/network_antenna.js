// The channels for one antenna at the chosen place.

import { draw } from "./map.js";
import { best, blocks, cellsOf, closureLines, duties, zonesOf } from "./network_channels.js";
import { count, make, sentence, warnings } from "./page.js";
import { Refusal, ask } from "./service.js";
import { state } from "./state.js";
import { causeLines, predictedSignal, strip } from "./strip.js";
import { shared, whenReady } from "./work.js";

const KEYS = { free: "Available", open: "At lower power", "at-times": "Booked at times", closed: "Closed" };

/**
 * @param {Api.PlanWithZones} plan
 * @param {{ coordinated: boolean, at: string }} terms
 * @param {AbortSignal} signal
 * @returns {Promise<[Child, Child]>}
 */
export async function oneAntenna(plan, terms, signal) {
  const [site] = plan.sites;
  const here = { lat: state.place.lat, lon: state.place.lon, ...terms };
  if (site.error) {
    // That error names a line of a file that the visitor never saw. This refusal gives the cause alone.
    await ask("v1/explain", { query: here, signal });
    throw new Refusal(site.error);
  }
  const explained = shared(() =>
    ask("v1/explain", { query: { ...here, height: site.height_m, eirp: site.eirp_dbm }, signal }),
  );
  /** @param {number} channel */
  const usable = (channel) =>
    [...site.channels, ...site.at_lower_power].find((entry) => entry.channel === channel);

  /** @param {number} channel @returns {Look} */
  function look(channel) {
    if (closureLines(site, channel).length) return "at-times";
    if (plan.common.includes(channel)) return "free";
    return usable(channel) ? "open" : "closed";
  }

  /** @param {number} channel */
  function details(channel) {
    const own = usable(channel);
    const causes = async () =>
      causeLines((await explained()).closed.find((closed) => closed.channel === channel)?.causes ?? []);
    return [
      own && make("p", {}, "Up to ", make("b", {}, `${own.max_eirp_dbm} dBm`), " EIRP."),
      closureLines(site, channel),
      own && predictedSignal(own),
      !plan.common.includes(channel) && whenReady("Finding who closes it", causes, signal),
    ];
  }

  /** @type {StripOptions["onChosen"]} */
  const onChosen = (channel, byUser) => draw({ zones: zonesOf(plan, channel) }, byUser);
  return [
    [
      `${count(site.channels.length, "channel")} at ${+site.height_m.toFixed(1)} m and ${site.eirp_dbm} dBm.`,
      best(plan),
    ],
    [
      strip(
        cellsOf((channel) => ({ look: look(channel), grade: usable(channel)?.grade })),
        KEYS,
        { details, onChosen, signal },
      ),
      warnings([site.note && sentence(site.note), ...duties(plan)]),
      blocks(plan),
    ],
  ];
}
