// Whether the service needs attention, and how its grid and sources stand.

import { adjust } from "./address.js";
import {
  HOUR,
  button,
  byId,
  count,
  facts,
  fill,
  list,
  longTime,
  make,
  sentence,
  table,
  warnings,
} from "./page.js";
import { Refusal, ask } from "./service.js";
import { loadGrid } from "./state.js";
import { attempt } from "./work.js";

const verdict = byId("status-verdict");
const details = byId("status-details");

/** @param {Visit} visit */
export function prepare({ isNewPage }) {
  if (isNewPage) fill(details);
}

/** @param {Visit} visit */
export function show({ signal }) {
  async function read() {
    try {
      // A service with no grid, or with a damaged one, can still say what is wrong.
      const about = await loadGrid().catch((error) => (error.status === 503 ? error : Promise.reject(error)));
      const status = await ask("v1/status", { signal });
      const faults = [about instanceof Refusal && sentence(about.message), ...status.needs_attention].filter(
        Boolean,
      );
      showVerdict(faults.length ? "It needs attention" : "Nothing needs attention", faults, status.read_at);
      fill(
        details,
        warnings(status.warnings.filter((line) => !faults.includes(line))),
        !(about instanceof Refusal) && grid(about),
        records(status),
      );
    } catch (error) {
      if (!(error instanceof Refusal) || signal.aborted) throw error;
      showVerdict(
        error.status ? "Its state cannot be read" : "It is not answering",
        [sentence(error.message)],
        Date.now(),
      );
      fill(details);
    }
  }
  attempt(verdict, "Checking the service", read, signal);
}

/** @param {string} title @param {string[]} faults @param {Time} time */
function showVerdict(title, faults, time) {
  fill(
    verdict,
    make(
      "div",
      { class: faults.length ? "alarm" : "done" },
      make("h3", {}, title),
      faults.length && list(faults),
    ),
    make(
      "p",
      { class: "actions" },
      `Read on ${longTime(time)}.`,
      button("Read again", () => adjust({})),
    ),
  );
}

/** @param {Api.GridInfo} about */
function grid(about) {
  const now = Date.parse(about.now);
  const end = Date.parse(about.start) + about.hour_count * HOUR;
  const ageHours = Math.floor((now - Date.parse(about.created)) / HOUR);
  const isRunning = Date.parse(about.start) <= now && now < end;
  return [
    make("h3", {}, "The grid"),
    facts({
      Generation: about.generation,
      Rules: about.rules,
      Records: about.records_in_words.replace("Records: ", ""),
      Radios: isRunning && (about.radios.fit || about.radios.trial) ? "allowed to use it" : "refused",
      Built: longTime(about.created) + (ageHours > 0 ? `, ${count(ageHours, "hour")} ago` : ""),
      Holds: `${longTime(about.start)} to ${longTime(end)}`,
      "Hours left": String(Math.max(Math.floor((end - now) / HOUR), 0)),
    }),
  ];
}

/** @param {Api.PipelineStatus} status */
const records = (status) => [
  make("h3", {}, "Records"),
  make("p", {}, `Registrations in force: ${status.registrations.toLocaleString("en-US")}.`),
  unprotected(status.unprotected),
  freshness("Source", status.sources),
  status.peers.length
    ? freshness("Other database", status.peers)
    : make("p", {}, "No other database is set up as a peer."),
];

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
      entries.map(({ who, why }) => make("li", {}, make("strong", {}, who), `: ${why}.`)),
    ),
  ];
}

/** @param {string} title @param {Api.Freshness[]} rows */
function freshness(title, rows) {
  return table(
    [title, "Known as of", "Records", "State"],
    rows.map((row) => {
      const fault = [row.failing && "failing", row.overdue && "overdue"].filter(Boolean).join(", ");
      return [
        row.title,
        row.as_of ? longTime(row.as_of) : "never",
        row.records.toLocaleString("en-US"),
        fault ? make("span", { class: "error" }, fault) : "good",
      ];
    }),
  );
}
