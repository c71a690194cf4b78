// Registering a receive site. The service does the checking.

import { contactFields, faultsOf, field, missingFields, showFaults, tokenHelp, verdict } from "./fields.js";
import { ask, byId, coordinates, fill, make, saveToken, savedToken, searchParams } from "./page.js";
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
  { name: "place", label: "Its coordinates, or a link with a pin" },
  ...contactFields(true),
];
const form = byId("site");

export function showReceiveSite() {
  if (!form.elements.length) {
    form.append(
      savedToken() ? "" : tokenHelp({ whoMay: false }),
      ...FIELDS.map((each) => field(form, each)),
      make("button", { class: "main" }, "Register"),
      verdict(),
    );
    const arrange = () =>
      (form.elements.call_sign.parentElement.hidden = form.elements.kind.value === "mvpd");
    form.addEventListener("change", arrange);
    form.addEventListener("submit", async (event) => {
      event.preventDefault();
      if (form.ariaBusy) return;
      form.ariaBusy = "true";
      await submit().finally(() => (form.ariaBusy = null));
    });
    arrange();
  }
  if (state.place && !state.place.name) form.elements.place.value ||= coordinates(state.place);
  form.elements.token.value = savedToken() || form.elements.token.value;
}

async function submit() {
  const names = FIELDS.map((each) => each.name).filter((name) => !form.elements[name].parentElement.hidden);
  const {
    token,
    place: text,
    ...values
  } = Object.fromEntries(names.map((name) => [name, form.elements[name].value.trim()]));
  const faults = missingFields(form, names);
  let place;
  try {
    if (text) place = await ask("v1/place", { query: { text } });
  } catch (error) {
    faults.push(["place", error.message]);
  }
  if (place?.name)
    faults.push(["place", `${place.name} is not one spot; give the antenna\u2019s own coordinates`]);
  showFaults(form, faults);
  if (faults.length) return;
  const said = fill(form.querySelector(".verdict"), "Checking\u2026");
  try {
    const { lat, lon } = place;
    const made = await ask("v1/registrations", {
      method: "POST",
      token,
      body: { ...values, latitude: lat, longitude: lon },
    });
    saveToken(token);
    fill(
      said,
      make(
        "div",
        { class: "done" },
        make("p", {}, "Registered as ", make("b", {}, made.id), ". It is protected from now on."),
        made.flags.map((each) => make("p", {}, `Please check: ${each}.`)),
        make("p", {}, make("a", { href: `?${searchParams({ lat, lon })}#map` }, "See the place on the map")),
      ),
    ).focus();
  } catch (error) {
    showFaults(form, faultsOf(error, { latitude: "place", longitude: "place" }));
  }
}
