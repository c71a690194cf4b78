// A token's own registrations, to renew or withdraw.

import { ask, byId, longTime, make, ranges, saveToken, savedToken, sentence } from "./page.js";
import { TOKEN, field, showFaults, verdict } from "./fields.js";

const KINDS = {
  microphone: "Microphones", venue: "Venue", mvpd: "MVPD receive site", receive_site: "Receive site",
  temporary_link: "Temporary link", fixed_device: "Fixed device",
};
const form = byId("sign-in");

export function showMine() {
  if (!form.elements.length) {
    const forget = make("button", { type: "button", click: () => signIn("") }, "Forget token");
    form.append(field(form, TOKEN), make("button", { class: "main" }, "Show"), " ", forget, verdict());
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      signIn(form.elements.token.value.trim());
    });
  }
  signIn(savedToken());
}

async function signIn(token, said = "") {
  form.elements.token.value = token;
  showFaults(form, []);
  let found = [];
  try {
    if (token) found = (await ask("v1/registrations/mine", { token })).registrations;
    else for (const each of document.querySelectorAll("input[name=token]")) each.value = "";
    saveToken(token);
    said ||= token && !found.length ? "Nothing is registered under this token's name." : "";
  } catch (error) {
    showFaults(form, [[[401, 403].includes(error.status) ? "token" : null, error.message]]);
  }
  byId("mine-said").textContent = said;
  byId("mine").replaceChildren(...found.reverse().map(card));
}

function card(record) {
  const [place] = record.places.flat();
  const facts = {
    State: record.state,
    Organisation: record.organisation,
    Venue: record.venue,
    "Call sign": record.call_sign,
    Channels: ranges(record.channels),
    Place: place && make("a", { href: `?${new URLSearchParams(place)}#map` }, `${place.lat}, ${place.lon}`),
    Schedule: record.forms.flatMap((each) => each.schedule ?? []).join("; "),
    Next: record.next_events.join("; "),
    Expires: record.expires && longTime(record.expires),
    "Please check": record.flags.join("; "),
  };
  const button = (text, click) => make("button", { type: "button", "aria-label": `${text} ${record.id}`, click }, text);
  const withdraw = () => confirm(`Withdraw ${record.id}? Its protection ends.`) && act(record, "DELETE", "", "withdrawn");
  const repeats = record.schedules.some((each) => each.rrule);
  return make("li", {},
    make("h3", {}, `${KINDS[record.kind] ?? record.kind} ${record.id}`),
    make("dl", {}, Object.entries(facts).flatMap(([name, value]) => (value ? [make("dt", {}, name), make("dd", {}, value)] : []))),
    repeats && ["in force", "expired"].includes(record.state) && button("Renew", () => act(record, "POST", "/renew", "renewed")),
    record.state === "in force" && button("Withdraw", withdraw),
  );
}

async function act(record, method, ending, done) {
  const token = savedToken();
  const said = await ask(`v1/registrations/${encodeURIComponent(record.id)}${ending}`, { method, token }).then(
    () => `${record.id} is ${done}.`,
    (error) => (error.faults.length ? error.faults : [error.message]).map(sentence).join(" "),
  );
  await signIn(token, said);
  byId("mine-said").focus();
}
