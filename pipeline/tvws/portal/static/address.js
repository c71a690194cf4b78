// The one state of the portal: the address, and the history of addresses. Every page is drawn from it.
//
// The fragment names the page, and the query holds the place, the view and each choice. What a visitor types into a
// form is not here, but in drafts.js, since an address gets shared.

import { make } from "./page.js";

export const PAGE_NAMES = /** @type {const} */ ([
  "microphones",
  "network",
  "map",
  "book",
  "site",
  "mine",
  "status",
]);
// These mean something on one page only, and are left behind with it.
/** @type {Changes} */
const OF_ONE_PAGE = { channel: null, customer: null, id: null, step: null };

let onChange = () => {};

/** @param {() => void} listener */
export function watchAddress(listener) {
  onChange = listener;
  addEventListener("popstate", listener);
}

/**
 * An empty text stands for a name that is not there.
 * @param {string} name
 * @returns {string}
 */
export const held = (name) =>
  (name === "search" ? history.state?.search : new URLSearchParams(location.search).get(name)) ?? "";

// A link with a class of device, and no page, is to the national map.
export const pageName = () =>
  PAGE_NAMES.find((name) => `#${name}` === location.hash) ?? (held("device") ? "map" : "microphones");

/**
 * A search that has found no place yet could be any text at all, so only the history holds it.
 * @param {Changes} changes
 * @param {PageName} [page]
 */
function entry({ search = held("search"), ...changes }, page) {
  const query = new URLSearchParams(location.search);
  for (const [name, value] of Object.entries({ ...(page && OF_ONE_PAGE), ...changes })) {
    if (value || value === 0) query.set(name, String(value));
    else query.delete(name);
  }
  const text = query.toString().replace(/%2C|%3A/g, decodeURIComponent);
  return { search: search || "", url: `${location.pathname}${text && "?"}${text}#${page ?? pageName()}` };
}

/**
 * Takes a step that Back undoes.
 * @param {Changes} changes
 * @param {PageName} [page]
 */
export function go(changes, page) {
  const { search, url } = entry(changes, page);
  const present = entry({});
  if (url !== present.url || search !== present.search) history.pushState({ search }, "", url);
  onChange();
}

/**
 * Records what the page already shows.
 * @param {Changes} changes
 */
export function note(changes) {
  const { search, url } = entry(changes);
  history.replaceState({ search }, "", url);
}

/**
 * Changes the present step, and draws it again.
 * @param {Changes} changes
 */
export function adjust(changes) {
  note(changes);
  onChange();
}

/**
 * For a link's click. One that opens a new tab is left to the browser.
 * @param {() => void} action
 * @returns {EventListener}
 */
export const inThisTab = (action) => (/** @type {Event & Partial<MouseEvent>} */ event) => {
  if (event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  action();
};

/** @param {string} words @param {PageName} page @param {Changes} changes @param {Attributes} attributes */
export const link = (words, page, changes = {}, attributes = {}) =>
  make(
    "a",
    { href: entry(changes, page).url, click: inThisTab(() => go(changes, page)), ...attributes },
    words,
  );

/**
 * Keeps a form's controls in the address, by their names. Returns a function that sets them from it.
 * @param {HTMLFormElement} form
 */
export function holdInAddress(form) {
  const controls = /** @type {HTMLInputElement[]} */ ([...form.elements]).filter((control) => control.name);
  const usual = new Map(controls.map((control) => [control, control.value]));
  form.addEventListener("submit", (event) => event.preventDefault());
  for (const control of controls) {
    const choice = () => ({ [control.name]: control.type === "checkbox" ? control.checked : control.value });
    control.addEventListener("input", () => note(choice()));
    control.addEventListener("change", () => adjust(choice()));
  }
  return () => {
    for (const control of controls) {
      if (control.type === "checkbox") control.checked = Boolean(held(control.name));
      else {
        control.value = held(control.name);
        control.value ||= usual.get(control); // also where a list has no such choice
      }
    }
  };
}
