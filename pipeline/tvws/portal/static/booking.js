// Booking microphones, or changing a booking: fill in, check, confirm. The service does the checking.

import { BookingPlace } from "./booking_place.js";
import { BookingTimes } from "./booking_times.js";
import { contactFields, faultsOf, field, missingFields, showFaults, tokenHelp, verdict } from "./fields.js";
import { atlas } from "./map.js";
import {
  ask,
  button,
  byId,
  facts,
  fill,
  list,
  make,
  nothing,
  ranges,
  saveToken,
  savedToken,
  searchParams,
  warnings,
} from "./page.js";
import { present, state } from "./state.js";

const TEXTS = ["call_sign", "venue", "organisation", "address", "phone", "email", "contact"];
const BESIDE = {
  latitude: "place",
  longitude: "place",
  points: "place",
  quadrilaterals: "place",
  schedule: "repeats",
};
const [form, review] = [byId("book"), byId("book-review")];
const help = make("div");
/** @type {BookingPlace} */
let place;
/** @type {BookingTimes} */
let times;
/** @type {Api.OwnRegistration | null} */
let changing = null; // the booking, if it is not a new one
/** @type {Api.OwnRegistration | null} */
let next = null; // the one that "Edit" was just pressed for

/** @param {Api.OwnRegistration} record */
export function changeBooking(record) {
  next = record;
  location.hash = "#book";
}

export const mapSlot = () => (place ?? build()).mapSlot;

function build() {
  place = new BookingPlace(form, () => times.update());
  times = new BookingTimes(form, () => place.point ?? state.place);
  /** @param {string} title @param {...Child} children */
  const step = (title, ...children) =>
    make("fieldset", { class: "step" }, make("legend", {}, title), ...children);
  form.append(
    help,
    step(
      "1. Channels",
      field(form, { name: "channels", label: "TV channels", hint: "Such as 21, 22, 30-33." }),
    ),
    step(
      "2. Place",
      place.elements,
      field(form, {
        name: "venue",
        label: "Name of the venue",
        optional: true,
        hint: "It is shown in the public list.",
      }),
    ),
    step("3. Days and times", times.element),
    step(
      "4. You",
      [
        { name: "call_sign", label: "Call sign", hint: "Of your microphone licence, or your TV station." },
        ...contactFields(false),
      ].map((each) => field(form, each)),
    ),
    make("button", { class: "main" }, "Check the booking"),
    verdict(),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    check();
  });
  return place;
}

export function showBooking() {
  if (!place) build();
  if (changing || next) form.reset();
  [changing, next] = [next, null];
  const { elements } = form;
  byId("book-title").textContent = changing ? `Change booking ${changing.id}` : "Book microphones";
  if (changing) for (const name of TEXTS) elements[name].value = changing.forms[0][name] ?? "";
  elements.channels.value = (changing?.channels ?? [...state.pickedChannels].sort((a, b) => a - b)).join(
    ", ",
  );
  elements.token.value = savedToken() || elements.token.value;
  fill(help, !savedToken() && tokenHelp());
  showFaults(form, []);
  showForm();
  atlas.onPick = (point) => place.pick(point);
  times.reset(changing);
  place.reset(changing?.places, state.place);
}

export const moveBooking = () => state.place && place.reset(null, state.place);

function showForm() {
  form.hidden = false;
  fill(review);
  atlas.map.invalidateSize();
}

/** @param {...Child} children */
function showInPlaceOfForm(...children) {
  form.hidden = true;
  fill(review, ...children).focus();
  byId("book-title").scrollIntoView({ block: "nearest" });
}

async function check() {
  await place.reading;
  const faults = missingFields(form, ["channels", "token", ...TEXTS]);
  if (!place.point) faults.push(["place", "tap the venue on the map, or give its own coordinates"]);
  let events;
  try {
    if (place.point) events = await times.nextEvents();
  } catch (fault) {
    faults.push(fault);
  }
  showFaults(form, faults);
  if (faults.length) return;
  const typed = /** @type {Record<"channels" | "venue" | "call_sign" | "organisation", string>} */ (
    Object.fromEntries(["channels", ...TEXTS].map((name) => [name, form.elements[name].value.trim()]))
  );
  const body = {
    ...typed,
    ...(place.changed && place.fields()),
    ...(!times.keeps && { schedule: await times.schedule() }),
  };
  const cautions = make("div");
  /** @type {HTMLButtonElement} */
  const confirm = button(changing ? "Confirm the change" : "Confirm booking", () => send(body, confirm), {
    class: "main",
  });
  showInPlaceOfForm(
    make(
      "p",
      {},
      `Nothing is ${changing ? "changed" : "booked"} yet. White space devices will be kept off these channels, near this place, at these times.`,
    ),
    facts({
      Channels: typed.channels,
      Place: place.inWords(),
      Venue: typed.venue,
      "Next events": list(events),
      "Call sign": typed.call_sign,
      For: typed.organisation,
    }),
    cautions,
    make("p", { class: "actions" }, confirm, button("Go back", showForm)),
  );
  const { lat, lon } = place.point;
  const there = await ask("v1/microphones", { query: { lat, lon, at: present() } }).catch(nothing);
  const taken =
    there?.spectrum.filter(
      (each) => each.status === "taken" && channelsIn(typed.channels).includes(each.channel),
    ) ?? [];
  fill(
    cautions,
    warnings(
      taken.map(
        (each) => `Microphones may not use channel ${each.channel} at this spot: ${each.reasons.join(", ")}.`,
      ),
    ),
  );
}

/** @param {string} text */
const channelsIn = (text) =>
  [...text.matchAll(/(\d+)(?:\s*[-\u2013]\s*(\d+))?/g)].flatMap(([, low, high = low]) =>
    Array.from({ length: 70 }, (_, n) => n).filter((n) => n >= +low && n <= +high),
  );

/** @param {object} body @param {HTMLButtonElement} confirm */
async function send(body, confirm) {
  const token = form.elements.token.value.trim();
  const [path, method, more] = changing
    ? [`/${encodeURIComponent(changing.id)}`, "PATCH", {}]
    : ["", "POST", { kind: "microphone" }];
  confirm.disabled = true;
  try {
    const made = await ask(`v1/registrations${path}`, { method, token, body: { ...more, ...body } });
    saveToken(token);
    state.pickedChannels.clear();
    const [{ lat, lon }] = made.places[0];
    showInPlaceOfForm(
      make(
        "div",
        { class: "done" },
        make(
          "p",
          {},
          changing ? "Changed " : "Booked as ",
          make("b", {}, made.id),
          `: channel ${ranges(made.channels)}. It is protected from now on.`,
        ),
        list(made.schedule_in_words),
        made.flags.map((each) => make("p", {}, `Please check: ${each}.`)),
      ),
      make(
        "p",
        { class: "actions" },
        make(
          "a",
          { class: "button", href: `?${searchParams({ lat, lon })}#microphones` },
          "See the channels there",
        ),
        make("a", { class: "button", href: "#mine" }, "My bookings"),
      ),
    );
  } catch (error) {
    showForm();
    showFaults(form, faultsOf(error, BESIDE));
  }
}
