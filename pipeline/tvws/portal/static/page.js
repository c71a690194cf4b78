// Making elements, and putting things into words. Text only ever enters the page as text nodes.

export const HOUR = 3600e3;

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
  const nodes = /** @type {(Node | string)[]} */ (
    /** @type {unknown[]} */ (children).flat(Infinity).filter(Boolean)
  );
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
/** @type {Intl.DateTimeFormatOptions} */
const DAY = { weekday: "long", month: "short", day: "numeric" };
const shortTime = format({ ...DAY, ...CLOCK });
const zonedTime = format({ ...DAY, ...CLOCK, timeZoneName: "short" });
export const longTime = format({
  ...DAY,
  year: "numeric",
  ...CLOCK,
  timeZoneName: "short",
});

/** @param {Span} span @param {string} timeZone */
export function spanInWords({ start, end, continues }, timeZone) {
  const [from, to] = [shortTime(start, timeZone), zonedTime(end, timeZone)];
  return continues ? `from ${from}, and still at ${to}, where this answer ends` : `${from} to ${to}`;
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
    lines.map((line) => make("li", {}, line)),
  );
/** @param {Child[]} lines */
export const warnings = (lines) => lines.some(Boolean) && list(lines.filter(Boolean), { class: "warnings" });
/** @param {string} title @param {...Child} children */
export const more = (title, ...children) => make("details", {}, make("summary", {}, title), ...children);
/** @param {string} text @param {EventListener} click @param {Attributes} attributes */
export const button = (text, click, attributes = {}) =>
  make("button", { type: "button", click, ...attributes }, text);
/** @param {string[]} headings @param {Child[][]} rows Each begins with its own heading. */
export const table = (headings, rows) =>
  make(
    "table",
    {},
    make(
      "tr",
      {},
      headings.map((heading) => make("th", { scope: "col" }, heading)),
    ),
    rows.map(([heading, ...cells]) =>
      make(
        "tr",
        {},
        make("th", { scope: "row" }, heading),
        cells.map((cell) => make("td", {}, cell)),
      ),
    ),
  );
/** @param {Record<string, Child>} named */
export const facts = (named) =>
  make(
    "dl",
    {},
    Object.entries(named).flatMap(([name, value]) =>
      value ? [make("dt", {}, name), make("dd", {}, value)] : [],
    ),
  );

/**
 * A first word that is not a plain word, such as a file's name, keeps its case.
 * @param {string} text
 */
export const sentence = (text) =>
  text.replace(/^[a-z](?=[a-z']*[,:]?(?: |$))/, (letter) => letter.toUpperCase()) +
  (/[.?]$/.test(text) ? "" : ".");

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
