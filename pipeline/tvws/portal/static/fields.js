// A form's fields, and their errors beside them.

import { make, savedToken, sentence } from "./page.js";

export const TOKEN = {
  name: "token", label: "Your token", type: "password", autocomplete: "off",
  hint: "The operator of this database issues it. It is kept only in this tab.",
};

export function field(form, { name, label, hint, choices, optional, ...attributes }) {
  const id = `${form.id}-${name}`;
  const common = {
    id, name, required: optional ? undefined : "", "aria-describedby": `${hint ? `${id}-hint ` : ""}${id}-error`,
  };
  const control = choices
    ? make("select", common, choices.map(([value, text]) => make("option", { value }, text)))
    : make("input", { ...common, ...attributes });
  if (name === "token") control.value = savedToken();
  return make("div", { class: "field" },
    make("label", { for: id }, label, optional && make("span", { class: "quiet" }, " (optional)")),
    hint && make("p", { id: `${id}-hint`, class: "quiet" }, hint),
    control,
    make("p", { id: `${id}-error`, class: "error" }),
  );
}

export const verdict = () => make("div", { class: "verdict", role: "status", tabindex: -1 });

// Each fault is a field's name, or none for the whole form, and its words.
export function showFaults(form, faults) {
  const said = form.querySelector(".verdict");
  said.replaceChildren();
  for (const each of form.querySelectorAll(".error")) each.textContent = "";
  for (const each of form.elements) each.ariaInvalid = null;
  for (const [name, words] of faults) {
    const control = name && form.elements.namedItem(name);
    if (control && !control.parentElement.hidden) {
      control.ariaInvalid = true;
      control.nextElementSibling.append(`${sentence(words.replace(/^\w+: |^\w+ (?=is missing)/, (found) => (found.endsWith(": ") ? "" : "this ")))} `);
    } else {
      said.append(make("p", { class: "error" }, sentence(words)));
    }
  }
  if (faults.length) (form.querySelector("[aria-invalid]") ?? said).focus();
}
