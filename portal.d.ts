// The types that the portal's scripts share. They are only checked: nothing here is served.

/** What `make` and `fill` take. Arrays are flattened, and anything falsy is left out. */
type Child = Node | string | false | 0 | null | undefined | Child[];

/** A function is a listener for the event of that name, and `style` is an object. */
type Attributes = Record<string, string | number | boolean | EventListener | Style | undefined>;

type Style = { background?: string; flexGrow?: number };

type Query = Record<string, string | number | boolean>;

/** An ISO 8601 text, or milliseconds since 1970. */
type Time = string | number;

interface AskOptions {
  query?: Query;
  token?: string;
  method?: string;
  body?: object;
  signal?: AbortSignal;
}

/** The elements of index.html, and of forms built from it, that `byId` finds. */
interface ElementsById {
  antenna: HTMLFormElement;
  atlas: HTMLElement;
  book: Form;
  "book-place-error": HTMLElement;
  "book-review": HTMLElement;
  channel: HTMLSelectElement;
  choices: HTMLElement;
  controls: HTMLFormElement;
  coordinated: HTMLInputElement;
  device: HTMLSelectElement;
  eirp: HTMLInputElement;
  equipment: Form;
  height: HTMLInputElement;
  hour: HTMLInputElement;
  "hour-text": HTMLElement;
  legend: HTMLElement;
  locate: HTMLButtonElement;
  "map-frame": HTMLElement;
  "microphones-chosen": HTMLElement;
  mine: HTMLElement;
  "mine-said": HTMLElement;
  more: HTMLDetailsElement;
  "notice-long": HTMLElement;
  "notice-short": HTMLElement;
  panel: HTMLElement;
  "pipeline-status": HTMLElement;
  place: HTMLInputElement;
  "place-error": HTMLElement;
  search: HTMLFormElement;
  "sign-in": Form;
  site: Form;
  sites: HTMLInputElement;
  taken: HTMLElement;
  tunes: HTMLSelectElement;
  unit: HTMLSelectElement & { value: "m" | "ft" };
  [page: `page-${string}` | `${string}-${"title" | "summary" | "answer"}`]: HTMLElement;
}

/** The selectors whose elements are used as more than an `Element`. */
interface ElementsBySelector {
  ".strip button": HTMLButtonElement & { dataset: { channel: string } };
  ".verdict": HTMLElement;
  "[aria-invalid]": HTMLElement;
  "input[name=token]": HTMLInputElement;
  "nav a": HTMLAnchorElement;
  [control: `[name=${string}]`]: HTMLInputElement;
}

interface ParentNode {
  querySelector<S extends keyof ElementsBySelector>(selector: S): ElementsBySelector[S] | null;
  querySelectorAll<S extends keyof ElementsBySelector>(selector: S): NodeListOf<ElementsBySelector[S]>;
}

/** A form that `field` fills. */
type Form = { elements: Controls & { namedItem(name: string): HTMLElement | null } } & HTMLFormElement;

interface Controls extends Record<string, HTMLInputElement> {
  calendar: HTMLInputElement;
  call_sign: HTMLInputElement;
  channels: HTMLInputElement;
  day: HTMLInputElement & Iterable<HTMLInputElement>;
  days: HTMLInputElement;
  end: HTMLInputElement;
  first: HTMLInputElement;
  from: HTMLInputElement;
  kind: HTMLInputElement;
  last: HTMLInputElement;
  licensed: HTMLInputElement;
  place: HTMLInputElement;
  repeats: HTMLInputElement;
  start: HTMLInputElement;
  token: HTMLInputElement;
  until: HTMLInputElement;
}

interface Field {
  name: string;
  label: string;
  hint?: string;
  /** Pairs of a value and its words. */
  choices?: string[][];
  optional?: boolean;
  accept?: string;
  autocomplete?: string;
  inputmode?: string;
  type?: string;
}

/** A fault with no field's name is the whole form's. */
type FormFault = [name: string | null, words: string];

/** What the national map shows. With no channel, it shows how many are available. */
interface Theme {
  device: string;
  at: string;
  channel: string;
}

interface MapSite extends Partial<Api.Position> {
  name: string;
  stands_out: boolean;
}

/** How a channel is drawn in the strip: a class of style.css. */
type Look = "free" | "open" | "at-times" | "closed";

/** The words for each look. */
type Keys = Partial<Record<Look, string>>;

interface Cell {
  channel: number;
  low_mhz: number;
  high_mhz: number;
  look: Look;
  grade?: Api.Grade | false | "";
}

interface StripOptions {
  details: (channel: number, button: HTMLButtonElement) => Child | Promise<Child>;
  onChosen?: (channel: number | null, byUser: boolean) => void;
  chosen?: number | null;
}

/** Hours through which a channel stays open, or stays closed. */
interface Span {
  start: string;
  end: string;
  open?: boolean;
  continues?: boolean;
}
