// Asking the service, and making elements. Text only ever enters the page as text nodes.

export const HOUR = 3600e3;

export class Refusal extends Error {
  constructor(status, { message, faults = [], fields = [] }) {
    super(message);
    Object.assign(this, { status, faults, fields });
  }
}

async function send(path, { query, token, method = "GET", body, signal } = {}) {
  if (token !== undefined && !/^[!-~]+$/.test(token)) {
    throw new Refusal(401, { message: "enter the token that the operator gave you" });
  }
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const address = query ? `${path}?${new URLSearchParams(query)}` : path;
  let response;
  try {
    response = await fetch(address, { method, headers, signal, body: body && JSON.stringify(body) });
  } catch (error) {
    throw signal?.aborted ? error : new Refusal(0, { message: "the service cannot be reached" });
  }
  if (response.ok) return response;
  const found = await response.json().catch(() => null);
  signal?.throwIfAborted();
  throw new Refusal(response.status, found?.error ?? { message: `the service answered ${response.status}` });
}

export async function ask(path, options = {}) {
  const found = await (await send(path, options)).json().catch(() => null);
  options.signal?.throwIfAborted();
  if (found) return found;
  throw new Refusal(0, { message: "the service's answer was cut off" });
}

export async function download(name, path, options) {
  const href = URL.createObjectURL(await (await send(path, options)).blob());
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60e3);
}

// Gives a function that starts a question and drops the one before it, whose answer must not be shown.
export function latestOnly() {
  let asking;
  return () => {
    asking?.abort();
    return (asking = new AbortController()).signal;
  };
}

export const byId = (id) => document.getElementById(id);

export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (name === "style") Object.assign(element.style, value);
    else if (value !== undefined) element.setAttribute(name, value);
  }
  return fill(element, ...children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(3).filter(Boolean));
  return element;
}

export const iso = (time) => new Date(time).toISOString().replace(".000", "");

// On the clock of a place's time zone; with none, on the browser's.
const format = (options) => (time, timeZone) =>
  new Date(time)
    .toLocaleString("en-US", { ...options, timeZone: timeZone ?? undefined })
    .replace(/\s([AP]M)/, (_, half) => ` ${half.toLowerCase()}`);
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

export function spanInWords({ start, end, continues }, timeZone) {
  const [from, to] = [shortTime(start, timeZone), zonedTime(end, timeZone)];
  return continues ? `from ${from}, and still at ${to}, where these 48 hours end` : `${from} to ${to}`;
}

export const count = (number, thing) => `${number || "No"} ${thing}${number === 1 ? "" : "s"}`;
export const coordinates = ({ lat, lon }) => `${+lat.toFixed(6)}, ${+lon.toFixed(6)}`;
export const list = (lines, attributes = {}) =>
  make(
    "ul",
    attributes,
    lines.map((each) => make("li", {}, each)),
  );
export const warnings = (lines) => list(lines.filter(Boolean), { class: "warnings" });
export const more = (title, ...children) => make("details", {}, make("summary", {}, title), ...children);
export const button = (text, click, attributes = {}) =>
  make("button", { type: "button", click, ...attributes }, text);
export const facts = (named) =>
  make(
    "dl",
    {},
    Object.entries(named).flatMap(([name, value]) =>
      value ? [make("dt", {}, name), make("dd", {}, value)] : [],
    ),
  );

export const sentence = (text) =>
  text.charAt(0).toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");

export function ranges(channels) {
  const runs = [];
  for (const channel of channels) {
    if (runs.at(-1)?.[1] === channel - 1) runs.at(-1)[1] = channel;
    else runs.push([channel, channel]);
  }
  return runs.map(([low, high]) => (low === high ? low : `${low}–${high}`)).join(", ");
}

// A token lasts as long as the tab, and never enters an address.
export const savedToken = () => sessionStorage.getItem("token") ?? "";
export const saveToken = (token) => sessionStorage.setItem("token", token);
