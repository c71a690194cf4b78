// Booking microphones and registering a receive site. The service does the checking.

import { ask, byId, longTime, make, saveToken, savedToken } from "./page.js";
import { TOKEN, field, showFaults, verdict } from "./fields.js";

const ZONES = {
  "America/New_York": "Eastern", "America/Chicago": "Central", "America/Denver": "Mountain",
  "America/Phoenix": "Arizona", "America/Los_Angeles": "Pacific", "America/Anchorage": "Alaska",
  "America/Adak": "Aleutian", "Pacific/Honolulu": "Hawaii", "America/Puerto_Rico": "Atlantic",
  "Pacific/Guam": "Chamorro", "Pacific/Pago_Pago": "Samoa", UTC: "UTC",
};
const PLACE = { name: "place", label: "Latitude, longitude", hint: "Decimal, or degrees, minutes and seconds.", maxlength: 100 };
const contact = (phoneOptional) => [
  { name: "organisation", label: "Organisation", autocomplete: "organization" },
  { name: "address", label: "Postal address", autocomplete: "street-address" },
  { name: "phone", label: "Phone", type: "tel", autocomplete: "tel", optional: phoneOptional },
  { name: "email", label: "Email", type: "email", autocomplete: "email", optional: true },
  { name: "contact", label: "Contact's name", autocomplete: "name", optional: true },
  TOKEN,
];

const FORMS = {
  book: {
    action: "Book",
    fields: [
      { name: "call_sign", label: "Call sign", hint: "Of your microphone licence, or your TV station." },
      { name: "channels", label: "TV channels", hint: "Such as 21, 22, 30-33." },
      PLACE,
      { name: "venue", label: "Venue", optional: true, hint: "It is shown in the public list." },
      { name: "repeats", label: "When", choices: [["", "Once"], ["yes", "Repeating"], ["file", "From a calendar file"]] },
      { name: "start", label: "From", type: "datetime-local" },
      { name: "end", label: "Until", type: "datetime-local" },
      { name: "schedule", label: "Schedule", hint: "Such as: Fridays 18:00-23:00 until June." },
      { name: "calendar", label: "Calendar file", type: "file", accept: ".ics,text/calendar", hint: "An .ics file. All its events are booked." },
      { name: "timezone", label: "Time zone", optional: true, choices: [["", "That of the place"], ...Object.entries(ZONES)] },
      ...contact(false),
    ],
    hidden: ({ repeats }) => ({ yes: ["start", "end", "calendar"], file: ["start", "end", "schedule"] })[repeats] ?? ["schedule", "calendar"],
    body: ({ repeats, start, end, calendar, ...rest }) => ({ kind: "microphone", schedule: calendar ?? `${start} to ${end}`, ...rest }),
  },
  site: {
    action: "Register",
    fields: [
      { name: "kind", label: "The site is", choices: [["mvpd", "A cable headend or other MVPD's"], ["receive_site", "A translator's, low power or Class A station's"]] },
      { name: "call_sign", label: "Its own call sign" },
      { name: "station", label: "Call sign of the station received" },
      { name: "channel", label: "That station's channel", optional: true, inputmode: "numeric", hint: "Needed only if it has several." },
      PLACE,
      ...contact(true),
    ],
    hidden: ({ kind }) => (kind === "mvpd" ? ["call_sign"] : []),
    body: (values) => values,
  },
};

export function showForm(name, place) {
  const form = byId(name);
  if (!form.elements.length) build(form, FORMS[name]);
  const { place: input, token } = form.elements;
  // What was typed stays, unless the map's point has moved since.
  if (place && input.dataset.chosen !== `${place.lat}, ${place.lon}`) {
    input.value = input.dataset.chosen = `${place.lat}, ${place.lon}`;
  }
  token.value = savedToken() || token.value;
}

function build(form, kind) {
  form.append(...kind.fields.map((each) => field(form, each)), make("button", { class: "main" }, kind.action), verdict());
  const arrange = () => {
    const hidden = kind.hidden(Object.fromEntries(new FormData(form)));
    for (const { name } of kind.fields) form.elements[name].parentElement.hidden = hidden.includes(name);
  };
  form.addEventListener("change", arrange);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    form.ariaBusy = true;
    showFaults(form, []);
    form.querySelector(".verdict").textContent = "Checking…";
    await submit(form, kind).finally(() => (form.ariaBusy = null));
  });
  arrange();
}

async function submit(form, kind) {
  const shown = [...form.elements].filter((each) => each.name && !each.parentElement.hidden);
  const { token, place: text, ...values } = Object.fromEntries(shown.map((each) => [each.name, each.value.trim()]));
  const faults = shown
    .filter((each) => each.required && each.name !== "repeats" && !each.value.trim())
    .map((each) => [each.name, "this is needed"]);
  if (values.end && values.end <= values.start) faults.push(["end", "it must end after it begins"]);
  const place = text && (await ask("v1/place", { query: { text } }).catch((error) => faults.push(["place", error.message])));
  if (faults.length) return showFaults(form, faults);
  try {
    if (values.calendar) values.calendar = await form.elements.calendar.files[0].text();
    const body = { ...kind.body(values), latitude: place.lat, longitude: place.lon };
    const made = await ask("v1/registrations", { method: "POST", token, body });
    saveToken(token);
    announce(form, made, place);
  } catch (error) {
    const beside = { latitude: "place", longitude: "place", schedule: values.start ? "start" : values.calendar ? "calendar" : "schedule" };
    const refused = error.faults.map((words, n) => [beside[error.fields[n]] ?? error.fields[n], words]);
    showFaults(form, refused.length ? refused : [[error.status === 401 ? "token" : null, error.message]]);
  }
}

function announce(form, made, { lat, lon }) {
  const said = form.querySelector(".verdict");
  said.replaceChildren(make("div", { class: "done" },
    make("p", {}, "Registered as ", make("b", {}, made.id), made.expires ? `, until ${longTime(made.expires)}.` : ".",
      " It is protected from now on."),
    made.next_events.length > 0 && [make("p", {}, "Check that these are the next events:"), make("ul", {}, made.next_events.map((each) => make("li", {}, each)))],
    made.flags.map((each) => make("p", {}, `Please check: ${each}.`)),
    make("p", {}, make("a", { href: `?${new URLSearchParams({ lat, lon })}#map` }, "See the place on the map")),
  ));
  said.focus();
}
