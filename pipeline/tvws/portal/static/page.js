// Asking the service, and making elements. Text only ever enters the page as text nodes.

export const HOUR = 3600e3;

/**
 * URLSearchParams turns numbers and booleans into text, though its type does not say so.
 * @param {Query} query
 */
export const searchParams = (query) => new URLSearchParams(/** @type {Record<string, string>} */ (query));

/**
 * For a promise's `catch`, where failing only means that there is no answer.
 * @returns {null}
 */
export const nothing = () => null;

export class Refusal extends Error {
  /** @param {number} status @param {Omit<Api.Fault, "code">} fault */
  constructor(status, { message, faults = [], fields = [] }) {
    super(message);
    this.status = status;
    this.faults = faults;
    this.fields = fields;
  }
}

/** @param {string} path @param {AskOptions} options */
async function send(path, { query, token, method = "GET", body, signal } = {}) {
  if (token !== undefined && !/^[!-~]+$/.test(token)) {
    throw new Refusal(401, { message: "enter the token that the operator gave you" });
  }
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const address = query ? `${path}?${searchParams(query)}` : path;
  let response;
  try {
    response = await fetch(address, { method, headers, signal, body: body && JSON.stringify(body) });
  } catch (error) {
    throw signal?.aborted ? error : new Refusal(0, { message: "the service cannot be reached" });
  }
  if (response.ok) return response;
  const found = await response.json().catch(nothing);
  signal?.throwIfAborted();
  throw new Refusal(response.status, found?.error ?? { message: `the service answered ${response.status}` });
}

/**
 * @template {Api.Path} P
 * @param {P} path
 * @param {AskOptions} options
 * @returns {Promise<Api.AnswerTo<P>>}
 */
export async function ask(path, options = {}) {
  const found = await (await send(path, options)).json().catch(nothing);
  options.signal?.throwIfAborted();
  if (found) return found;
  throw new Refusal(0, { message: "the service's answer was cut off" });
}

/** @param {string} name @param {Api.Path} path @param {AskOptions} options */
export async function download(name, path, options) {
  const href = URL.createObjectURL(await (await send(path, options)).blob());
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60e3);
}

// Gives a function that starts a question and drops the one before it, whose answer must not be shown.
export function latestOnly() {
  /** @type {AbortController} */
  let asking;
  return () => {
    asking?.abort();
    asking = new AbortController();
    return asking.signal;
  };
}

/**
 * @template {keyof ElementsById} Id
 * @param {Id} id
 */
export const byId = (id) => /** @type {ElementsById[Id]} */ (document.getElementById(id));

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {...Child} children
 */
export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (name === "style") Object.assign(element.style, value);
    else if (value !== undefined) element.setAttribute(name, String(value));
  }
  return fill(element, ...children);
}

/**
 * @template {Element} Parent
 * @param {Parent} element
 * @param {...Child} children
 */
export function fill(element, ...children) {
  const nodes = /** @type {(Node | string)[]} */ (children.flat(3).filter(Boolean));
  element.replaceChildren(...nodes);
  return element;
}

/** @param {Time} time */
export const iso = (time) => new Date(time).toISOString().replace(".000", "");

/**
 * On the clock of a place's time zone; with none, on the browser's.
 * @type {(options: Intl.DateTimeFormatOptions) => (time: Time, timeZone?: string) => string}
 */
const format = (options) => (time, timeZone) =>
  new Date(time)
    .toLocaleString("en-US", { ...options, timeZone: timeZone ?? undefined })
    .replace(/\s([AP]M)/, (_, half) => ` ${half.toLowerCase()}`);
/** @type {Intl.DateTimeFormatOptions} */
const CLOCK = { hour: "numeric", minute: "2-digit" };
const shortTime = format({ weekday: "long", ...CLOCK });
const zonedTime = format({ weekday: "long", ...CLOCK, timeZoneName: "short" });
export const longTime = format({
  weekday: "long",
  year: "numeric",
  month: "short",
  day: "numeric",
  ...CLOCK,
  timeZoneName: "short",
});

/** @param {Span} span @param {string} timeZone */
export function spanInWords({ start, end, continues }, timeZone) {
  const [from, to] = [shortTime(start, timeZone), zonedTime(end, timeZone)];
  return continues ? `from ${from}, and still at ${to}, where these 48 hours end` : `${from} to ${to}`;
}

/** @param {number} number @param {string} thing */
export const count = (number, thing) => `${number || "No"} ${thing}${number === 1 ? "" : "s"}`;
/** @param {Api.Position} point */
export const coordinates = ({ lat, lon }) => `${+lat.toFixed(6)}, ${+lon.toFixed(6)}`;
/** @param {Child[]} lines @param {Attributes} attributes */
export const list = (lines, attributes = {}) =>
  make(
    "ul",
    attributes,
    lines.map((each) => make("li", {}, each)),
  );
/** @param {Child[]} lines */
export const warnings = (lines) => list(lines.filter(Boolean), { class: "warnings" });
/** @param {string} title @param {...Child} children */
export const more = (title, ...children) => make("details", {}, make("summary", {}, title), ...children);
/** @param {string} text @param {EventListener} click @param {Attributes} attributes */
export const button = (text, click, attributes = {}) =>
  make("button", { type: "button", click, ...attributes }, text);
/** @param {Record<string, Child>} named */
export const facts = (named) =>
  make(
    "dl",
    {},
    Object.entries(named).flatMap(([name, value]) =>
      value ? [make("dt", {}, name), make("dd", {}, value)] : [],
    ),
  );

/** @param {string} text */
export const sentence = (text) =>
  text.charAt(0).toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");

/** @param {number[]} channels */
export function ranges(channels) {
  /** @type {number[][]} */
  const runs = [];
  for (const channel of channels) {
    if (runs.at(-1)?.[1] === channel - 1) runs.at(-1)[1] = channel;
    else runs.push([channel, channel]);
  }
  return runs.map(([low, high]) => (low === high ? low : `${low}–${high}`)).join(", ");
}

// A token lasts as long as the tab, and never enters an address.
export const savedToken = () => sessionStorage.getItem("token") ?? "";
/** @param {string} token */
export const saveToken = (token) => sessionStorage.setItem("token", token);
