// A form's fields, and their faults beside them.

import { saveToken } from "./drafts.js";
import { fill, make, sentence } from "./page.js";
import { state } from "./state.js";

export const NEEDED = "this is needed";

/** @type {Field} */
export const TOKEN = {
  name: "token",
  label: "Your token",
  type: "password",
  autocomplete: "off",
  hint: "The operator of this database issues it. It is kept only in this tab.",
  input: (event) => saveToken(/** @type {HTMLInputElement} */ (event.target).value),
};

/** @param {boolean} phoneOptional @returns {Field[]} */
export const contactFields = (phoneOptional) => [
  { name: "organisation", label: "Organisation", autocomplete: "organization" },
  { name: "address", label: "Postal address", autocomplete: "street-address" },
  { name: "phone", label: "Phone", type: "tel", autocomplete: "tel", optional: phoneOptional },
  { name: "email", label: "Email", type: "email", autocomplete: "email", optional: true },
  { name: "contact", label: "Contact\u2019s name", autocomplete: "name", optional: true },
];

/** @returns {Child} */
function operator() {
  const { operator_name: name, operator_contact: contact } = state.about ?? {};
  const href = /^https?:\/\/\S+$/.test(contact)
    ? contact
    : /^[^\s@:]+@[^\s@:]+$/.test(contact) && `mailto:${contact}`;
  return [
    make("b", {}, name ?? "whoever runs this site"),
    contact && [" at ", href ? make("a", { href }, contact) : contact],
  ];
}

export function tokenHelp({ whoMay = true } = {}) {
  const unlicensed = state.about?.venues_may_book
    ? "Without one, only a large venue that the FCC has approved can book, through the operator."
    : "Unlicensed microphones may use the free channels, but cannot book them.";
  return make(
    "div",
    { class: "help" },
    whoMay &&
      make(
        "p",
        {},
        "You can book if you have an FCC licence for wireless microphones (Part 74), or a TV station\u2019s call sign. ",
        unlicensed,
      ),
    make("p", {}, "You need a token: ask ", operator(), ", giving your organisation and call sign."),
  );
}

/**
 * The faults that a refusal puts beside fields. It has none if it is not about the form, as when the service is down.
 * @param {import("./service.js").Refusal} error
 * @returns {FormFault[]}
 */
export const faultsOf = (error) =>
  [401, 403].includes(error.status) ? [["token", error.message]] : (error.faults ?? []);

/** @param {Form} form @param {Field} description */
export function field(form, { name, label, hint, choices, optional, ...attributes }) {
  const id = `${form.id}-${name}`;
  const common = {
    id,
    name,
    required: optional ? undefined : "",
    "aria-describedby": `${hint ? `${id}-hint ` : ""}${id}-error`,
    ...attributes,
  };
  const control = choices
    ? make(
        "select",
        common,
        choices.map(([value, text]) => make("option", { value }, text)),
      )
    : make(attributes.rows ? "textarea" : "input", common);
  return make(
    "div",
    { class: "field" },
    make("label", { for: id }, label, optional && make("span", { class: "quiet" }, " (optional)")),
    hint && make("p", { id: `${id}-hint`, class: "quiet" }, hint),
    control,
    make("p", { id: `${id}-error`, class: "error" }),
  );
}

/** @param {Form} form @param {string} name */
export const boxOf = (form, name) => /** @type {HTMLElement} */ (form.elements[name].closest(".field"));

/**
 * Shows those of `all` the fields that are `wanted`, and hides the others.
 * @param {Form} form @param {string[]} all @param {string[]} wanted
 */
export function showOnly(form, all, wanted) {
  for (const name of all) boxOf(form, name).hidden = !wanted.includes(name);
}

export const verdict = () => make("div", { class: "verdict", role: "status", tabindex: -1 });

/**
 * Puts words beside a field. With none, it takes the last away.
 * @param {Form} form @param {string} name @param {string[]} lines
 */
export function complain(form, name, ...lines) {
  form.elements[name].ariaInvalid = lines.length ? "true" : null;
  fill(
    boxOf(form, name).querySelector(".error"),
    lines.map((words) => sentence(words)).join(" "),
    lines.length && name === "token" && [" For a token, ask ", operator(), "."],
  );
}

/**
 * A fault with no field in view goes beneath the form.
 * @param {Form} form
 * @param {FormFault[]} faults
 */
export function showFaults(form, faults) {
  /** @type {string[]} */
  const inView = [];
  for (const { name } of form.querySelectorAll(".field > [name], fieldset.field")) {
    const own = boxOf(form, name).hidden ? [] : faults.filter(([about]) => about === name);
    complain(form, name, ...own.map(([, words]) => words));
    if (own.length) inView.push(name);
  }
  const others = faults.filter(([name]) => !inView.includes(name));
  const said = form.querySelector(".verdict");
  if (!faults.length) return;
  fill(
    said,
    others.map(([, words]) => make("p", { class: "error" }, sentence(words))),
  );
  const first = inView.length ? boxOf(form, inView[0]).querySelector("input, select, textarea") : said;
  first.focus({ preventScroll: true });
  first.scrollIntoView({ block: "center" });
}
