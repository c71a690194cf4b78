// A plan's towers and customers: the links between them, and the path of the one that is chosen.

import { held, note } from "./address.js";
import { button, facts, fill, make, more, sentence, table, warnings } from "./page.js";
import { profileDrawing } from "./profile.js";
import { ask } from "./service.js";
import { whenReady } from "./work.js";

/**
 * The address holds the chosen customer, by its place among the sites.
 * @param {Api.PlanWithZones} plan
 * @param {() => void} onChosen
 * @param {AbortSignal} signal
 */
export function linksOf(plan, onChosen, signal) {
  const panel = make("div", { id: "path", class: "detail", tabindex: -1 });
  const chosen = () => plan.links.find((link) => String(link.customer_site) === held("customer"));

  /** @param {Api.CustomerLink} link */
  function choose(link) {
    note({ customer: link.customer_site });
    fill(panel, pathOf(plan, link, signal)).focus({ preventScroll: true });
    panel.scrollIntoView({ block: "nearest" });
    onChosen();
  }

  /** @param {Api.PlannedSite} site @returns {MapSite} */
  function onMap(site) {
    if (site.role === "tower") return { ...site, look: "tower" };
    const link = plan.links.find(({ customer_site: index }) => plan.sites[index] === site);
    return link
      ? { ...site, look: link.reached ? "reached" : "unreached", onTap: () => choose(link) }
      : { ...site, look: "site" };
  }

  /** @returns {MapLink[]} */
  const lines = () =>
    plan.links.map((link) => ({
      ends: [plan.sites[link.tower_site], plan.sites[link.customer_site]],
      look: link.reached ? "reached" : "unreached",
      isChosen: link === chosen(),
      onTap: () => choose(link),
    }));

  if (chosen()) fill(panel, pathOf(plan, chosen(), signal));
  const customers = table(
    ["Customer", "Tower", "Km", "Mb/s"],
    plan.links.map((link) => [
      button(link.customer, () => choose(link), { class: "as-link" }),
      link.reached ? link.tower : "none",
      link.distance_km.toFixed(1),
      link.reached ? String(link.rate_mbps) : "\u2013",
    ]),
  );
  const elements = [
    panel,
    towers(plan.towers),
    make(
      "p",
      { class: "quiet" },
      "These are predictions. Tap a customer or its link for the path\u2019s profile.",
    ),
    more("Each customer", customers),
  ];
  return { elements, onMap, lines };
}

/**
 * A channel is never shown without its power, since the lawful one differs from channel to channel.
 * @param {number | null} channel
 * @param {number | null} eirpDbm
 */
const onTheAir = (channel, eirpDbm) => (channel ? `${channel} at ${eirpDbm}\xa0dBm` : "none");

/** @param {number | null} channel @param {Api.LinkDirection | null} down @param {Api.LinkDirection | null} up */
const bothWays = (channel, down, up) =>
  down && `${onTheAir(channel, down.eirp_dbm)} from the tower, and ${up.eirp_dbm}\xa0dBm from the customer`;

/** @param {Api.PlannedTower[]} all */
const towers = (all) => [
  table(
    ["Tower", "Reaches", "Only it", "Channel", "Fallback"],
    all.map((tower) => [
      tower.name,
      String(tower.customers_reached),
      String(tower.reached_by_no_other),
      onTheAir(tower.channel, tower.eirp_dbm),
      onTheAir(tower.fallback, tower.fallback_eirp_dbm),
    ]),
  ),
  warnings(all.map((tower) => tower.note && `${tower.name}: ${tower.note}.`)),
];

/** @param {Api.PlanWithZones} plan @param {Api.CustomerLink} link @param {AbortSignal} signal */
function pathOf(plan, link, signal) {
  const tower = plan.sites[link.tower_site];
  const customer = plan.sites[link.customer_site];
  const query = {
    tower_lat: tower.lat,
    tower_lon: tower.lon,
    tower_height: tower.height_m,
    customer_lat: customer.lat,
    customer_lon: customer.lon,
    customer_height: customer.height_m,
    ...(link.channel && { channel: link.channel }),
  };
  const drawing = async () => profileDrawing(await ask("v1/path", { query, signal }));
  return [
    make("h3", {}, `${link.tower} to ${link.customer}: ${link.reached ? "reached" : "not reached"}`),
    link.note && make("p", {}, sentence(link.note)),
    link.loss_db !== null && whenReady("Drawing the path", drawing, signal),
    facts({
      Path: `${link.distance_km.toFixed(1)} km; aim the customer\u2019s antenna at ${Math.round(link.azimuth_deg)}\xb0 true`,
      Heights: `${tower.height_m} m and ${customer.height_m} m above the ground`,
      Channel: bothWays(link.channel, link.down, link.up),
      Fallback: bothWays(link.fallback, link.fallback_down, link.fallback_up),
      Level: link.down && `${Math.round(link.down.level_dbm)} dBm at the customer`,
      Margin: link.margin_db !== null && `${link.margin_db.toFixed(1)} dB`,
      Rate: link.reached && `${link.rate_mbps} Mb/s`,
    }),
  ];
}
