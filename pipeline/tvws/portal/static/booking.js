// Booking microphones, or changing a booking.

import { go, link } from "./address.js";
import { BookingPlace, PLACE_FIELDS, VENUE_ZOOM } from "./booking_place.js";
import { BookingTimes, TIME_FIELDS } from "./booking_times.js";
import { draftOf, saveDraft } from "./drafts.js";
import { contactFields, field } from "./fields.js";
import { suitTheFrame } from "./map.js";
import { byId, facts, make, ranges, warnings } from "./page.js";
import { metresBetween, middleOf, plainPoint } from "./places.js";
import { RegistrationForm } from "./registration_form.js";
import { cautions, eventFacts, placesInWords, schedulesInWords } from "./registration_words.js";
import { atPlace } from "./search.js";
import { ask } from "./service.js";
import { present, state } from "./state.js";
import { whenReady } from "./work.js";

export const PLACE_ZOOM = VENUE_ZOOM;
// A draft's place counts as "here" within these distances of a town's middle, and of a point.
const IN_TOWN_M = 25e3;
const AT_POINT_M = 1e3;

const form = byId("book");
const place = new BookingPlace(form);
const times = new BookingTimes(form, () => place.places[0]?.[0] ?? state.place);
/** @type {Field[]} */
const [CHANNELS, VENUE, ...YOU] = [
  { name: "channels", label: "TV channels", hint: "Such as 21, 22, 30-33." },
  { name: "venue", label: "Name of the venue", optional: true, hint: "It is shown in the public list." },
  { name: "call_sign", label: "Call sign", hint: "Of your microphone licence, or your TV station." },
  ...contactFields(false),
];
/** @param {string} title @param {...Child} children */
const step = (title, ...children) =>
  make("fieldset", { class: "step" }, make("legend", {}, title), ...children);

/** @param {Api.OwnRegistration} record */
export const canChange = (record) => record.kind === "microphone" && record.forms.length === 1;

/** @type {RegistrationForm} */
const steps = new RegistrationForm("book", {
  words: {
    title: "Book microphones",
    check: "Check the booking",
    confirm: "Confirm booking",
    done: "booked",
    effect: "White space devices will be kept off these channels, near this place, at these times.",
  },
  elements: [
    step("1. Channels", field(form, CHANNELS)),
    step("2. Place", place.element, field(form, VENUE)),
    step("3. Days and times", times.element),
    step(
      "4. You",
      YOU.map((description) => field(form, description)),
    ),
  ],
  texts: [CHANNELS, VENUE, ...YOU].map(({ name }) => name),
  canChange,
  valuesOf: (record) => ({
    channels: record.channels.join(", "),
    ...BookingPlace.valuesOf(record),
    ...BookingTimes.valuesOf(record),
  }),
  request,
  controlFor(name) {
    if (["latitude", "longitude", "points", "quadrilaterals"].includes(name)) return place.control;
    return name === "schedule" ? times.control : name;
  },
  // The service takes a booking that is over. Here that is a slip of the date, which would end an edit's protection.
  objections: ({ events }) => (events ? [] : [["schedule", "it has no event to come"]]),
  review: (outcome, signal) => [
    describe(outcome, eventFacts(outcome.events)),
    cautions(outcome),
    whenReady(
      "Checking that microphones may use these channels",
      () => takenChannels(outcome, signal),
      signal,
    ),
  ],
  summary: (record) => [describe(record), cautions(record)],
  mapLink: ({ places }) =>
    link(
      "See the channels there",
      "microphones",
      { ...atPlace(middleOf(places[0])), licensed: true, view: null },
      { class: "button" },
    ),
});

/** @type {FormDesign["request"]} */
async function request(touched, signal) {
  const where = await place.read(signal);
  const when = times.read();
  const hasMoved = PLACE_FIELDS.some((name) => touched.includes(name));
  // The hours are on the venue's clock, which may change with its place.
  const hasNewHours = hasMoved || TIME_FIELDS.some((name) => touched.includes(name));
  return {
    body: {
      kind: "microphone",
      ...(hasMoved && where.fields),
      ...(hasNewHours && { schedule: when.schedule }),
    },
    faults: [...where.faults, ...when.faults],
    unread: [!where.fields && "latitude", !when.schedule && "schedule"].filter(Boolean),
  };
}

/** @param {Api.RegistrationCheck | Api.OwnRegistration} booking @param {Record<string, Child>} events */
const describe = (booking, events = {}) =>
  facts({
    Channels: ranges(booking.channels),
    Place: placesInWords(booking.places),
    Venue: booking.venue,
    When: !Object.values(events).includes(booking.schedule_in_words.join()) && schedulesInWords(booking),
    ...events,
    "Call sign": booking.call_sign,
    For: booking.organisation,
  });

/** @param {Api.RegistrationCheck} booking @param {AbortSignal} signal */
async function takenChannels({ places, channels }, signal) {
  const query = { ...middleOf(places[0]), at: present(), licensed: true };
  const { spectrum } = await ask("v1/microphones", { query, signal });
  return warnings(
    spectrum
      .filter(({ status, channel }) => status === "taken" && channels.includes(channel))
      .map(
        ({ channel, reasons }) =>
          `Microphones may not use channel ${channel} at this spot: ${reasons.join(", ")}.`,
      ),
  );
}

/**
 * Opens the form for the chosen place. What was typed before stays, but for a place that is somewhere else.
 * @param {number[]} channels
 */
export function bookHere(channels) {
  const draft = draftOf("book");
  const { place: typed = "", outline = "" } = draft;
  const drafted = plainPoint(typed) ?? plainPoint(outline.split(/[;\n]/)[0]);
  if (drafted && metresBetween(drafted, state.place) > (state.place.name ? IN_TOWN_M : AT_POINT_M))
    for (const name of PLACE_FIELDS) delete draft[name];
  saveDraft("book", { ...draft, ...(channels.length && { channels: channels.join(", ") }) });
  go({ view: null }, "book");
}

export const mapSlot = () => place.mapSlot;

/** @param {Api.Position} point */
export function pick(point) {
  if (!form.hidden) place.pick(point);
}

/** @param {Visit} visit */
export const prepare = (visit) => steps.prepare(visit);

/** @param {Visit} visit */
export const show = (visit) =>
  steps.show(visit, () => {
    const isNewSearch = visit.isNewPlace && !visit.isNewPage;
    suitTheFrame(); // On a phone it was hidden with the form.
    place.show({ fit: !isNewSearch });
    if (form.hidden) return;
    place.consider(state.place, isNewSearch);
    times.show();
  });
