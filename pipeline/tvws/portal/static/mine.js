// A token's own registrations, to change, renew or withdraw.

import { adjust, link } from "./address.js";
import * as booking from "./booking.js";
import { saveToken, savedToken } from "./drafts.js";
import { TOKEN, faultsOf, field, showFaults, tokenHelp, verdict } from "./fields.js";
import { button, byId, coordinates, facts, fill, longTime, make, ranges } from "./page.js";
import { middleOf } from "./places.js";
import * as receiveSite from "./receive_site.js";
import { cautions, eventFacts, schedulesInWords } from "./registration_words.js";
import { atPlace } from "./search.js";
import { ask, registrationPath } from "./service.js";
import { attempt, attemptOnce, latestOnly } from "./work.js";

/** @type {Partial<Record<Api.RegistrationKind, string>>} */
const KINDS = {
  microphone: "Microphones",
  venue: "Venue",
  mvpd: "Cable or satellite receive site",
  receive_site: "Receive site",
  temporary_link: "Temporary link",
  fixed_device: "Fixed device",
};
const form = byId("sign-in");
const said = byId("mine-said");

function forgetToken() {
  saveToken("");
  for (const input of document.querySelectorAll("input[name=token]")) input.value = "";
  adjust({});
}

fill(
  form,
  field(form, TOKEN),
  make("button", { class: "main" }, "Show"),
  " ",
  button("Forget token", forgetToken),
  verdict(),
);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  adjust({});
});

export function prepare() {
  form.elements.token.value = savedToken();
  showFaults(form, []);
  fill(said);
  fill(byId("mine"));
}

/** @param {Visit} visit */
export function show({ signal }) {
  const token = savedToken();
  if (!token) return fill(said, tokenHelp());
  async function showList() {
    try {
      const { registrations } = await ask("v1/registrations/mine", { token, signal });
      fill(
        said,
        !registrations.length && make("p", {}, "Nothing is registered under this token\u2019s name."),
      );
      fill(
        byId("mine"),
        registrations.reverse().map((record) => card(record)),
      );
    } catch (error) {
      if (!faultsOf(error).length) throw error;
      showFaults(form, faultsOf(error));
    }
  }
  return attempt(said, "Loading", showList, signal);
}

/** @param {Api.OwnRegistration} record @param {string} [news] */
function card(record, news) {
  const { id, state } = record;
  const isOpen = ["in force", "expired"].includes(state);
  const editPage = (booking.canChange(record) && "book") || (receiveSite.canChange(record) && "site");
  const middle = record.places.length && middleOf(record.places[0]);
  const expires = isOpen && record.expires && longTime(record.expires, record.time_zone);
  const question = make("div", {
    class: "question",
    role: "group",
    "aria-label": `About ${id}`,
    tabindex: -1,
  });
  /** @param {string} text @param {typeof askToRenew} askFirst */
  const action = (text, askFirst) =>
    button(text, () => fill(question, askFirst(record, finish)).focus(), { "aria-label": `${text} ${id}` });
  /** @type {Finish} */
  function finish(changed, words) {
    const next = card(changed, words);
    item.replaceWith(next);
    next.focus();
  }
  const item = make(
    "li",
    { tabindex: -1 },
    make("h3", {}, `${KINDS[record.kind] ?? record.kind} ${id}`),
    news && make("div", { class: "done" }, make("p", {}, news)),
    facts({
      State: state,
      Venue: record.venue,
      Channels: ranges(record.channels),
      Place: middle && link(coordinates(middle), "map", { ...atPlace(middle), view: null }),
      When: record.schedule_in_words.length && schedulesInWords(record),
      Next: record.next_events[0],
      [state === "expired" ? "Expired" : "Expires"]: expires,
      For: [record.organisation, record.call_sign].filter(Boolean).join(", "),
    }),
    state === "in force" && cautions(record),
    make(
      "p",
      { class: "actions" },
      isOpen && editPage && link("Edit", editPage, { id }, { class: "button", "aria-label": `Edit ${id}` }),
      isOpen && record.schedules.some((schedule) => schedule.rrule) && action("Renew", askToRenew),
      state === "in force" && action("Withdraw", askToWithdraw),
    ),
    question,
  );
  return item;
}

/**
 * The buttons that answer a question, and the place where its work shows.
 * @param {string} yes
 * @param {() => Promise<unknown>} job
 * @param {() => void} cancel
 */
function answers(yes, job, cancel) {
  const work = make("div", { role: "status" });
  const confirm = button(yes, () => attemptOnce(work, "Sending", job), { class: "main" });
  return [make("p", { class: "actions" }, confirm, button("Cancel", cancel)), work];
}

/** @param {Api.OwnRegistration} record @param {Finish} finish @returns {Child} */
function askToRenew(record, finish) {
  const path = /** @type {const} */ (`${registrationPath(record.id)}/renew`);
  const begin = latestOnly();
  const outcome = make("div", { role: "status" });
  const id = `renew-${record.id}`;
  const lastDay = make("input", { id, type: "date", change: check });
  function check() {
    const signal = begin();
    const options = { method: "POST", token: savedToken(), body: { until: lastDay.value || null } };
    async function renew() {
      const renewed = await ask(path, options);
      finish(renewed, `Renewed until ${longTime(renewed.expires, renewed.time_zone)}.`);
    }
    async function showOutcome() {
      const checked = await ask(`${path}/check`, { ...options, signal });
      fill(
        outcome,
        make("p", {}, "Nothing is renewed yet. It would then have these events:"),
        facts(eventFacts(checked.events)),
        cautions({ flags: [], clashes: checked.clashes }),
        answers("Confirm the renewal", renew, () => finish(record)),
      );
    }
    attempt(outcome, "Checking", showOutcome, signal);
  }
  check();
  return [
    make(
      "div",
      { class: "field" },
      make(
        "label",
        { for: id },
        "New last day",
        make("span", { class: "quiet" }, " (or else a year from now)"),
      ),
      lastDay,
    ),
    outcome,
  ];
}

/** @type {typeof askToRenew} */
function askToWithdraw(record, finish) {
  async function withdraw() {
    finish(
      await ask(registrationPath(record.id), { method: "DELETE", token: savedToken() }),
      "It is withdrawn.",
    );
  }
  return [
    make("p", {}, `Withdraw ${record.id}? Its protection ends, and this cannot be undone.`),
    answers("Confirm the withdrawal", withdraw, () => finish(record)),
  ];
}
