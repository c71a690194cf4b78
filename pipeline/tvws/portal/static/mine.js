// A token's own registrations, to change, renew or withdraw.

import { changeBooking } from "./booking.js";
import { TOKEN, faultsOf, field, showFaults, tokenHelp, verdict } from "./fields.js";
import {
  ask,
  button,
  byId,
  coordinates,
  facts,
  fill,
  list,
  longTime,
  make,
  ranges,
  saveToken,
  savedToken,
  searchParams,
  sentence,
} from "./page.js";

/** @type {Partial<Record<Api.RegistrationKind, string>>} */
const KINDS = {
  microphone: "Microphones",
  venue: "Venue",
  mvpd: "MVPD receive site",
  receive_site: "Receive site",
  temporary_link: "Temporary link",
  fixed_device: "Fixed device",
};
const form = byId("sign-in");

export function showMine() {
  if (!form.elements.length) {
    const forget = button("Forget token", () => signIn(""));
    form.append(field(form, TOKEN), make("button", { class: "main" }, "Show"), " ", forget, verdict());
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      signIn(form.elements.token.value.trim());
    });
  }
  signIn(savedToken());
}

/** @param {string} token */
async function signIn(token, said = "") {
  form.elements.token.value = token;
  showFaults(form, []);
  /** @type {Api.OwnRegistration[]} */
  let found = [];
  try {
    if (token) found = (await ask("v1/registrations/mine", { token })).registrations;
    else for (const each of document.querySelectorAll("input[name=token]")) each.value = "";
    saveToken(token);
    said ||= token && !found.length ? "Nothing is registered under this token's name." : "";
  } catch (error) {
    showFaults(form, faultsOf(error, {}));
  }
  fill(byId("mine-said"), said || (!token && tokenHelp()));
  byId("mine").replaceChildren(...found.reverse().map(card));
}

/** @param {Api.OwnRegistration} record */
function card(record) {
  const [place] = record.places.flat();
  /** @param {string} text @param {EventListener} click */
  const action = (text, click) => button(text, click, { "aria-label": `${text} ${record.id}` });
  const withdraw = () =>
    confirm(`Withdraw ${record.id}? Its protection ends.`) && act(record, "DELETE", "", "withdrawn");
  const isOpen = ["in force", "expired"].includes(record.state);
  return make(
    "li",
    {},
    make("h3", {}, `${KINDS[record.kind] ?? record.kind} ${record.id}`),
    facts({
      State: record.state,
      Venue: record.venue,
      Channels: ranges(record.channels),
      Place: place && make("a", { href: `?${searchParams(place)}#map` }, coordinates(place)),
      When: record.schedule_in_words.length && list(record.schedule_in_words),
      Next: record.next_events[0],
      Expires: record.expires && longTime(record.expires, record.time_zone),
      For: [record.organisation, record.call_sign].filter(Boolean).join(", "),
      "Please check": record.flags.join("; "),
    }),
    make(
      "p",
      { class: "actions" },
      isOpen &&
        record.kind === "microphone" &&
        record.forms.length === 1 &&
        action("Edit", () => changeBooking(record)),
      isOpen &&
        record.schedules.some((each) => each.rrule) &&
        action("Renew", () => act(record, "POST", "/renew", "renewed")),
      record.state === "in force" && action("Withdraw", withdraw),
    ),
  );
}

/**
 * @param {Api.OwnRegistration} record
 * @param {string} method
 * @param {string} ending
 * @param {string} done
 */
async function act(record, method, ending, done) {
  const token = savedToken();
  const said = await ask(`v1/registrations/${encodeURIComponent(record.id)}${ending}`, {
    method,
    token,
  }).then(
    () => `${record.id} is ${done}.`,
    (error) => (error.faults.length ? error.faults : [error.message]).map(sentence).join(" "),
  );
  await signIn(token, said);
  byId("mine-said").focus();
}
