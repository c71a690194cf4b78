// How the grid and its sources stand.

import { HOUR, ask, byId, facts, longTime, make, sentence, warnings } from "./page.js";
import { unfitForRadios } from "./state.js";

export async function showStatus() {
  /** @type {(what: string) => (error: Error) => HTMLElement[]} */
  const failed = (what) => (error) => [make("p", { class: "error" }, `${what}: ${sentence(error.message)}`)];
  const parts = await Promise.all([
    ask("v1/grid").then(grid, failed("The grid")),
    ask("v1/status").then(records, failed("The records")),
  ]);
  byId("pipeline-status").replaceChildren(...parts.flat());
}

/** @param {Api.GridInfo} about */
function grid(about) {
  const end = Date.parse(about.start) + about.hour_count * HOUR;
  const left = Math.floor((end - Date.parse(about.now)) / HOUR);
  const named = {
    Generation: about.generation,
    Rules: about.rules,
    Records: about.records_in_words.replace("Records: ", ""),
    Radios: about.radios.fit || about.radios.trial ? "answered" : "refused",
    Built: longTime(about.created),
    Holds: `${longTime(about.start)} to ${longTime(end)}`,
    "Hours left": String(Math.max(left, 0)),
  };
  const short =
    left < 0 ? "The grid has run out: radios get no answer." : "Schedules stop short of 48 hours.";
  return [
    make("h3", {}, "The grid"),
    warnings([...about.warnings, unfitForRadios(about), left < 48 && short]),
    facts(named),
  ];
}

/** @param {Api.PipelineStatus} found */
function records(found) {
  return [
    make("h3", {}, "Records"),
    warnings([...found.warnings, found.behind && "Some changes wait for the next refresh of the grid."]),
    make("p", {}, `Registrations in force: ${found.registrations.toLocaleString("en-US")}.`),
    ...unprotected(found.unprotected),
    table("Source", found.sources),
    found.peers.length
      ? table("Other database", found.peers)
      : make("p", {}, "No other database is set up as a peer."),
  ];
}

/** @param {Api.UnprotectedParty[]} entries */
function unprotected(entries) {
  if (!entries.length) return [make("p", {}, "No record is known that could not be placed.")];
  return [
    make("h4", { class: "error" }, `Unprotected: ${entries.length.toLocaleString("en-US")}`),
    make(
      "p",
      {},
      "These could not be placed, or only in part. A channel that they use may be shown as free.",
    ),
    make(
      "ul",
      { id: "unprotected", tabindex: "0", "aria-label": "The unprotected" },
      entries.map((each) => make("li", {}, make("strong", {}, each.who), `: ${each.why}.`)),
    ),
  ];
}

/** @param {string} title @param {Api.Freshness[]} rows */
function table(title, rows) {
  /** @param {Api.Freshness} each */
  const state = (each) => [each.failing && "failing", each.overdue && "overdue"].filter(Boolean).join(", ");
  return make(
    "table",
    {},
    make(
      "tr",
      {},
      [title, "Known as of", "Records", "State"].map((each) => make("th", { scope: "col" }, each)),
    ),
    rows.map((each) =>
      make(
        "tr",
        {},
        make("th", { scope: "row" }, each.name),
        make("td", {}, each.as_of ? longTime(each.as_of) : "never"),
        make("td", {}, each.records.toLocaleString("en-US")),
        make("td", { class: state(each) ? "error" : undefined }, state(each) || "good"),
      ),
    ),
  );
}
