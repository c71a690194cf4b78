// Registering a receive site, or changing one.

import { link } from "./address.js";
import { NEEDED, contactFields, field, showOnly } from "./fields.js";
import { byId, coordinates, facts } from "./page.js";
import { NotOneSpot, readPoint } from "./places.js";
import { RegistrationForm } from "./registration_form.js";
import { cautions, placesInWords } from "./registration_words.js";
import { atPlace } from "./search.js";
import { state } from "./state.js";

/** @type {Field[]} */
const FIELDS = [
  {
    name: "kind",
    label: "The site is",
    choices: [
      ["mvpd", "A cable or satellite operator\u2019s"],
      ["receive_site", "A translator\u2019s, low power or Class A station\u2019s"],
    ],
  },
  { name: "call_sign", label: "Its own call sign" },
  { name: "station", label: "Call sign of the station received" },
  {
    name: "channel",
    label: "That station\u2019s channel",
    optional: true,
    inputmode: "numeric",
    hint: "Needed only if it has several.",
  },
  { name: "place", label: "Its coordinates, or a link with a pin", hint: "Of the antenna, to within 50 m." },
  ...contactFields(true),
];
const form = byId("site");

/** @param {Api.OwnRegistration} record */
export const canChange = (record) =>
  ["mvpd", "receive_site"].includes(record.kind) && record.forms.length === 1;

/** @type {RegistrationForm} */
const steps = new RegistrationForm("site", {
  words: {
    title: "Register a receive site",
    check: "Check the site",
    confirm: "Register",
    done: "registered",
    effect:
      "White space devices will be kept off this channel and its neighbours, near the site and toward the station.",
  },
  elements: FIELDS.map((description) => field(form, description)),
  texts: FIELDS.map(({ name }) => name).filter((name) => name !== "place"),
  canChange,
  valuesOf: ({ places }) => ({ place: coordinates(places[0][0]) }),
  request,
  controlFor: (name) => (["latitude", "longitude"].includes(name) ? "place" : name),
  review: describe,
  summary: describe,
  mapLink: ({ places, channels: [channel] }) =>
    link(
      "See the place on the map",
      "map",
      { ...atPlace(places[0][0]), channel, view: null },
      { class: "button" },
    ),
});
form.addEventListener("input", arrange);

function arrange() {
  const { kind } = form.elements;
  showOnly(form, ["call_sign"], kind.value === "mvpd" ? [] : ["call_sign"]);
  kind.disabled = Boolean(steps.record); // A registration keeps its kind.
}

/** @type {FormDesign["request"]} */
async function request(touched, signal) {
  const text = form.elements.place.value.trim();
  /** @param {string} words @returns {FormRequest} */
  const unplaced = (words) => ({ body: {}, faults: [["place", words]], unread: ["latitude", "longitude"] });
  if (!text) return unplaced(NEEDED);
  try {
    const { lat, lon } = await readPoint(text, signal);
    return {
      body: touched.includes("place") ? { latitude: lat, longitude: lon } : {},
      faults: [],
      unread: [],
    };
  } catch (error) {
    if (signal.aborted || error.mayPass) throw error;
    return unplaced(
      error instanceof NotOneSpot
        ? `${error.message}; give the antenna\u2019s own coordinates`
        : error.message,
    );
  }
}

/** @param {Api.RegistrationCheck | Api.OwnRegistration} site */
function describe(site) {
  return [
    facts({
      Receives: `${form.elements.station.value.trim().toUpperCase()} on channel ${site.channels.join(", ")}`,
      Place: placesInWords(site.places),
      "Call sign": site.call_sign,
      For: site.organisation,
    }),
    cautions(site),
  ];
}

/** @param {Visit} visit */
export const prepare = (visit) => steps.prepare(visit);

/** @param {Visit} visit */
export const show = (visit) =>
  steps.show(visit, () => {
    const { place } = form.elements;
    if (!place.value && state.place && !state.place.name) {
      place.value = coordinates(state.place);
      place.dispatchEvent(new Event("input", { bubbles: true }));
    }
    arrange();
  });
