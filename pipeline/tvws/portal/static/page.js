// Asking the service, and making elements. Text only ever enters the page as text nodes.

export const HOUR = 3600e3;

export class Refusal extends Error {
  constructor(status, { message, faults = [], fields = [] }) {
    super(message);
    Object.assign(this, { status, faults, fields });
  }
}

export async function ask(path, { query, token, method = "GET", body, signal } = {}) {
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
  const found = await response.json().catch(() => null);
  signal?.throwIfAborted();
  if (response.ok && found) return found;
  throw new Refusal(response.status, found?.error ?? { message: `the service answered ${response.status}` });
}

export const byId = (id) => document.getElementById(id);

export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (name === "style") Object.assign(element.style, value);
    else if (value !== undefined) element.setAttribute(name, value);
  }
  element.append(...children.flat().filter((each) => each || each === 0));
  return element;
}

export const iso = (time) => new Date(time).toISOString().replace(".000", "");

const format = (options) => {
  const formatter = new Intl.DateTimeFormat("en-US", { hourCycle: "h23", ...options });
  return (time) => formatter.format(new Date(time));
};
const CLOCK = { hour: "2-digit", minute: "2-digit" };
export const shortTime = format({ weekday: "short", ...CLOCK });
export const longTime = format({ weekday: "short", year: "numeric", month: "short", day: "numeric", ...CLOCK, timeZoneName: "short" });

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");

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
