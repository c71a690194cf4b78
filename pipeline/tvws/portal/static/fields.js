// A form's fields, and their errors beside them.

import { make, savedToken, sentence } from "./page.js";
import { state } from "./state.js";

/** @type {Field} */
export const TOKEN = {
  name: "token",
  label: "Your token",
  type: "password",
  autocomplete: "off",
  hint: "The operator of this database issues it. It is kept only in this tab.",
};

/** @param {boolean} phoneOptional @returns {Field[]} */
export const contactFields = (phoneOptional) => [
  { name: "organisation", label: "Organisation", autocomplete: "organization" },
  { name: "address", label: "Postal address", autocomplete: "street-address" },
  { name: "phone", label: "Phone", type: "tel", autocomplete: "tel", optional: phoneOptional },
  { name: "email", label: "Email", type: "email", autocomplete: "email", optional: true },
  { name: "contact", label: "Contact\u2019s name", autocomplete: "name", optional: true },
  TOKEN,
];

export function tokenHelp({ whoMay = true } = {}) {
  const { operator_name: name, operator_contact: contact, venues_may_book: venues } = state.about ?? {};
  const href = /^https?:\/\/\S+$/.test(contact)
    ? contact
    : /^[^\s@:]+@[^\s@:]+$/.test(contact) && `mailto:${contact}`;
  const unlicensed = venues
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
    make(
      "p",
      {},
      "You need a token: ask ",
      make("b", {}, name ?? "whoever runs this site"),
      contact && [" at ", href ? make("a", { href }, contact) : contact],
      ", giving your organisation and call sign.",
    ),
  );
}

/** @param {Form} form @param {string[]} names @returns {FormFault[]} */
export const missingFields = (form, names) =>
  names
    .filter((name) => form.elements[name].required && !form.elements[name].value.trim())
    .map((name) => [name, "this is needed"]);

/**
 * `beside` names the control for each of the service's fields that has none of its own.
 * @param {import("./page.js").Refusal} error
 * @param {Record<string, string>} beside
 * @returns {FormFault[]}
 */
export function faultsOf(error, beside) {
  /** @type {FormFault[]} */
  const refused = error.faults.map((words, n) => [beside[error.fields[n]] ?? error.fields[n], words]);
  return refused.length ? refused : [[[401, 403].includes(error.status) ? "token" : null, error.message]];
}

/** @param {Form} form @param {Field} description */
export function field(form, { name, label, hint, choices, optional, ...attributes }) {
  const id = `${form.id}-${name}`;
  const common = {
    id,
    name,
    required: optional ? undefined : "",
    "aria-describedby": `${hint ? `${id}-hint ` : ""}${id}-error`,
  };
  const control = choices
    ? make(
        "select",
        common,
        choices.map(([value, text]) => make("option", { value }, text)),
      )
    : make("input", { ...common, ...attributes });
  if (name === "token") control.value = savedToken();
  return make(
    "div",
    { class: "field" },
    make("label", { for: id }, label, optional && make("span", { class: "quiet" }, " (optional)")),
    hint && make("p", { id: `${id}-hint`, class: "quiet" }, hint),
    control,
    make("p", { id: `${id}-error`, class: "error" }),
  );
}

export const verdict = () => make("div", { class: "verdict", role: "status", tabindex: -1 });

/**
 * Each fault is a field's name, or none for the whole form, and its words.
 * @param {Form} form
 * @param {FormFault[]} faults
 */
export function showFaults(form, faults) {
  const said = form.querySelector(".verdict");
  said.replaceChildren();
  for (const each of form.querySelectorAll(".field .error")) each.textContent = "";
  for (const each of form.elements) each.ariaInvalid = null;
  for (const [name, words] of faults) {
    const control = name && form.elements.namedItem(name);
    if (control && !control.parentElement.hidden) {
      control.ariaInvalid = "true";
      control.nextElementSibling.append(
        `${sentence(words.replace(/^\w+: |^\w+ (?=is missing)/, (found) => (found.endsWith(": ") ? "" : "this ")))} `,
      );
    } else {
      said.append(make("p", { class: "error" }, sentence(words)));
    }
  }
  if (faults.length) (form.querySelector("[aria-invalid]") ?? said).focus();
}
