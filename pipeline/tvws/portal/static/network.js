// The Network page: its controls and its question, about one antenna at the chosen place or about a file of sites.

import { adjust, go, held, holdInAddress } from "./address.js";
import { awaitAnswer, setAnswer, withdrawAnswer } from "./answer.js";
import { draftOf, saveDraft } from "./drafts.js";
import { draw } from "./map.js";
import { oneAntenna } from "./network_antenna.js";
import { planOfFile } from "./network_plan.js";
import { button, byId, fill, list, make, more } from "./page.js";
import { NO_PLACE, pickPlace } from "./search.js";
import { Refusal, ask, download } from "./service.js";
import { edition, ownWarnings, present, state } from "./state.js";
import { attempt, attemptOnce, latestOnly, shared } from "./work.js";

const METRES = { m: 1, ft: 0.3048 };
const USUAL_ANTENNA = { height: 10, eirp: 36 };
const CUSTOMER_HEIGHT_M = 6; // as in the field's placeholder
const MAX_FILE_BYTES = 750e3; // what fits a request, in base64
const MEANINGS = {
  "": "Choose\u2026",
  height: "Height above the ground",
  height_ft: "Height above the ground, in feet",
  eirp_dbm: "EIRP, in dBm",
  eirp_w: "EIRP, in watts",
  tx_power: "Power before the antenna",
  gain: "Antenna gain",
  role: "Tower or customer",
  other: "Something else: do not use it",
};
const FORMATS = { xlsx: "XLSX", csv: "CSV", kml: "KML", geojson: "GeoJSON", html: "Printable report" };
const fillControls = holdInAddress(byId("antenna"));
const beginPlan = latestOnly();
// A plan takes long, so it outlasts a search or a visit to another page.
/** @type {{ question: string, at: string, plan: () => Promise<Api.PlanWithZones> } | null} */
let latest = null;
let isNewFile = false;

// The file is a draft, and the address only says that its plan is shown.
const fileDraft = () => /** @type {{ name?: string, content?: string }} */ (draftOf("sites"));
const showsFile = () => Boolean(held("sites") && fileDraft().name);

byId("sites").addEventListener("change", () => attempt(byId("sites-chosen"), "Reading the file", readFile));

// The file's content is kept, and the file let go, so that the same file can be chosen again once it is mended.
async function readFile() {
  const [file] = byId("sites").files;
  if (!file) return;
  byId("sites").value = "";
  if (file.size > MAX_FILE_BYTES)
    throw new Refusal(`the file ${file.name} is over ${MAX_FILE_BYTES / 1e3} kB`);
  const bytes = await file
    .arrayBuffer()
    .catch(() => Promise.reject(new Refusal(`the file ${file.name} cannot be read`)));
  const content = btoa(Array.from(new Uint8Array(bytes), (byte) => String.fromCharCode(byte)).join(""));
  saveDraft("sites", { name: file.name.slice(-200), content });
  saveDraft("columns", {});
  isNewFile = true;
  go({ ...NO_PLACE, sites: "file", channel: null, customer: null });
  byId("network-title").scrollIntoView({ block: "nearest" });
}

export const mapSlot = () => showsFile() && byId("network-slot");

/** @param {Api.Position} point */
export function pick(point) {
  if (!showsFile()) pickPlace(point);
}

/** @param {Visit} visit */
export function prepare({ isNewPage, isNewPlace }) {
  const { name } = fileDraft();
  fillControls();
  // The chooser leads a plan, which is long, and follows the answer for one antenna.
  const next = showsFile() ? byId("antenna") : byId("coordinated").parentElement;
  if (byId("chooser").nextElementSibling !== next) next.before(byId("chooser"));
  byId("sites-hint").hidden = showsFile();
  if (!showsFile() || held("customer_height")) byId("of-customers").hidden = !showsFile();
  byId("height").placeholder = showsFile() ? "30 m" : `${USUAL_ANTENNA.height} m`;
  byId("eirp").placeholder = showsFile() ? "default" : String(USUAL_ANTENNA.eirp);
  const other = showsFile()
    ? button("Close", () => go({ sites: null, customer: null }), { "aria-label": "Close the plan" })
    : name && button(`Back to the plan of ${name}`, () => go({ sites: "file" }));
  fill(
    byId("sites-chosen"),
    showsFile() && make("p", { class: "file-name" }, name),
    held("sites") &&
      !name &&
      make("p", { class: "error" }, "A link does not carry its file of sites. Choose the file."),
    other,
  );
  // A file's plan is not about the place, so it stays through a search.
  if (isNewPage || !(isNewPlace && showsFile()))
    withdrawAnswer("network", !isNewPage && !isNewPlace && !isNewFile);
}

/** @param {Visit} visit */
export function show({ signal, isNewPlace, isNewPage }) {
  draw();
  if (!showsFile() && !state.place)
    return setAnswer("network", "Enter a place for one antenna, or choose a file of sites below.");
  /** @returns {Promise<[Child, Child]>} */
  async function answer() {
    const body = request();
    const { plan, at } = await planned(body).catch((error) => {
      // A file's name must not begin a sentence, where it would gain a capital.
      if (body.name && error instanceof Refusal && error.message.startsWith(body.name))
        throw new Refusal(`the file ${error.message}`);
      throw error;
    });
    signal.throwIfAborted();
    byId("of-customers").hidden =
      !plan.sites.some((site) => site.role) && !(showsFile() && held("customer_height"));
    const viewing = { isNewFile, followsSearch: isNewPlace && !isNewPage, signal };
    isNewFile = false;
    const [brief, rest] = showsFile()
      ? planOfFile(plan, { name: body.name, questions: meaningChoices(plan), ...viewing })
      : await oneAntenna(plan, { coordinated: body.coordinated, at }, signal);
    const shown = [...plan.reading, plan.reach];
    const grounds = [...ownWarnings(plan).filter((line) => !shown.includes(line)), plan.notices.at(-1)];
    return [brief, [rest, downloads({ ...body, at }), more("What this rests on", list(grounds))]];
  }
  awaitAnswer("network", showsFile() ? "Planning" : "Looking", answer, signal);
}

/** @param {object} body */
async function planned(body) {
  const question = JSON.stringify([body, edition()]);
  if (latest?.question !== question) {
    const signal = beginPlan();
    const at = present();
    latest = {
      question,
      at,
      plan: shared(() => ask("v1/plan", { method: "POST", body: { ...body, at }, signal })),
    };
  }
  const { at, plan } = latest;
  return { at, plan: await plan() };
}

/**
 * Returns null for a field that is empty.
 * @param {string} name
 * @param {string} words
 */
function typedNumber(name, words, factor = 1) {
  const text = held(name)
    .trim()
    .replace(/,(?=\d\d?$)/, ".");
  if (!text) return null;
  if (!/^-?\d*\.?\d+$/.test(text)) throw new Refusal(`the ${words} must be a number`);
  return +(+text * factor).toFixed(4);
}

function request() {
  const metres = METRES[byId("unit").value];
  const height = typedNumber("height", "height", metres);
  const eirp = typedNumber("eirp", "power");
  const common = { coordinated: byId("coordinated").checked, channels: byId("tunes").value || null };
  if (showsFile()) {
    // With no height of their own, the service would give the customers the one typed for the towers.
    const usualM = height === null ? null : CUSTOMER_HEIGHT_M;
    const customers = {
      customer_height: typedNumber("customer_height", "customers\u2019 height", metres) ?? usualM,
      radio: { clutter: byId("clutter").value },
    };
    return { ...common, ...fileDraft(), ...customers, columns: draftOf("columns"), height, eirp };
  }
  const content = btoa(`name,lat,lon\nthis antenna,${state.place.lat},${state.place.lon}\n`);
  return {
    ...common,
    content,
    name: "",
    height: height ?? USUAL_ANTENNA.height,
    eirp: eirp ?? USUAL_ANTENNA.eirp,
  };
}

/** @param {Api.PlanWithZones} plan */
function meaningChoices(plan) {
  const meanings = draftOf("columns");
  return [...new Set([...Object.keys(meanings), ...plan.unclear_columns])].map((heading, number) => {
    const id = `meaning-${number}`;
    function change() {
      saveDraft("columns", { ...meanings, [heading]: choice.value || undefined });
      adjust({});
    }
    const options = Object.entries(MEANINGS).map(([value, words]) => make("option", { value }, words));
    const choice = make("select", { id, change }, options);
    choice.value = meanings[heading] ?? "";
    return make(
      "div",
      { class: "field" },
      make("label", { for: id }, `What is in the column ${heading}?`),
      choice,
    );
  });
}

/** @param {object} body */
function downloads(body) {
  const work = make("div", { role: "status" });
  const buttons = Object.entries(FORMATS).map(([format, words]) => {
    const save = () => download(`plan.${format}`, "v1/plan", { method: "POST", body: { ...body, format } });
    return button(words, () => attemptOnce(work, `Making plan.${format}`, save));
  });
  return more("Download", make("p", { class: "actions" }, buttons), work);
}
