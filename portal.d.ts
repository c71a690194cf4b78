// The types that the portal's scripts share. They are only checked: nothing here is served.

/** What `make` and `fill` take. Arrays are flattened, and anything falsy is left out. */
type Child = Node | string | false | 0 | null | undefined | Child[];

/** A function is a listener for the event of that name, and `style` is an object. */
type Attributes = Record<string, string | number | boolean | EventListener | Style | undefined>;

type Style = { background?: string; flexGrow?: number };

type Query = Record<string, string | number | boolean>;

/** To the address. A falsy value takes its name out, but for 0. */
type Changes = Record<string, string | number | boolean | null | undefined>;

/** Of a form's controls, by their names. */
type Values = Record<string, string>;

type PageName = "microphones" | "network" | "map" | "book" | "site" | "mine" | "status";

/** One drawing of a page. Its signal aborts when the address changes again. */
interface Visit {
  signal: AbortSignal;
  isNewPage: boolean;
  isNewPlace: boolean;
}

/** What a page's module exports. */
interface Page {
  /** Called at once, to set the controls and to take away what is no longer true. */
  prepare: (visit: Visit) => void;
  /** Called when the grid and the place are known. */
  show: (visit: Visit) => unknown;
  /** For a tap on the map, which otherwise chooses the place. */
  pick?: (point: Api.Position) => void;
  /** Where the map goes on a phone, if not at the end. */
  mapSlot?: () => HTMLElement | false;
  PLACE_ZOOM?: number;
}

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
  channel: HTMLSelectElement;
  choices: HTMLElement;
  chooser: HTMLElement;
  clutter: HTMLSelectElement;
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
  "of-customers": HTMLElement;
  panel: HTMLElement;
  place: HTMLInputElement;
  search: HTMLFormElement;
  "sign-in": Form;
  site: Form;
  sites: HTMLInputElement;
  "sites-chosen": HTMLElement;
  "sites-hint": HTMLElement;
  "status-details": HTMLElement;
  "status-verdict": HTMLElement;
  taken: HTMLElement;
  tunes: HTMLSelectElement;
  unit: HTMLSelectElement & { value: "m" | "ft" };
  [
    page: `page-${string}` | `${string}-${"title" | "summary" | "answer" | "work" | "review" | "slot"}`
  ]: HTMLElement;
}

/** The selectors whose elements are used as more than an `Element`. */
interface ElementsBySelector {
  ".strip button": HTMLButtonElement & { dataset: { channel: string } };
  ".verdict": HTMLElement;
  ".field > [name], fieldset.field": HTMLInputElement;
  "[name]:not(fieldset)": HTMLInputElement;
  "input, select, textarea": HTMLElement;
  "input[name=token]": HTMLInputElement;
  "nav a": HTMLAnchorElement;
}

interface ParentNode {
  querySelector<S extends keyof ElementsBySelector>(selector: S): ElementsBySelector[S] | null;
  querySelectorAll<S extends keyof ElementsBySelector>(selector: S): NodeListOf<ElementsBySelector[S]>;
}

/** A form that `field` fills. */
type Form = { elements: Controls } & HTMLFormElement;

interface Controls extends Record<string, HTMLInputElement> {
  calendar: HTMLInputElement;
  calendar_name: HTMLInputElement;
  calendar_text: HTMLInputElement;
  corner: HTMLInputElement;
  kind: HTMLInputElement;
  outline: HTMLInputElement;
  place: HTMLInputElement;
  repeats: HTMLInputElement;
  shape: HTMLInputElement;
  size: HTMLInputElement;
  station: HTMLInputElement;
  token: HTMLInputElement;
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
  /** With any, the field takes several lines. */
  rows?: number;
  type?: string;
  change?: EventListener;
  input?: EventListener;
}

/** A fault with no field's name is the whole form's. */
type FormFault = [name: string | null, words: string];

/** The part of a request that is not plain text fields. `unread` names the service's fields that it lacks. */
interface FormRequest {
  body: Record<string, unknown>;
  faults: FormFault[];
  unread: string[];
}

/** What one kind of registration gives to `RegistrationForm`. */
interface FormDesign {
  words: Record<"title" | "check" | "confirm" | "done" | "effect", string>;
  elements: Child;
  /** The fields that are sent as they are typed, under their own names. */
  texts: string[];
  canChange: (record: Api.OwnRegistration) => boolean;
  /** The values of the other controls, for a stored registration. */
  valuesOf: (record: Api.OwnRegistration) => Values;
  /** `touched` names the controls that have changed; for a new registration, all of them. */
  request: (touched: string[], signal: AbortSignal) => Promise<FormRequest>;
  controlFor: (field: string | null) => string | null;
  /** Faults, by the service's names of fields, in what the service would accept. */
  objections?: (outcome: Api.RegistrationCheck) => FormFault[];
  review: (outcome: Api.RegistrationCheck, signal: AbortSignal) => Child;
  summary: (record: Api.OwnRegistration) => Child;
  mapLink: (record: Api.OwnRegistration) => Child;
}

/** A request that has passed its dry run. */
interface Checked {
  body: object;
  outcome: Api.RegistrationCheck;
}

/** Ends a question about a registration: its card is drawn again, with any news. */
type Finish = (record: Api.OwnRegistration, news?: string) => void;

/** What the national map shows. With no channel, it shows how many are available. */
interface Theme {
  device: string;
  at: string;
  channel: string;
}

interface MapSite extends Partial<Api.Position> {
  name: string;
  look: "site" | "limiting" | "unplanned" | "booked" | "tower" | "reached" | "unreached";
  onTap?: () => void;
}

interface MapLink {
  ends: Partial<Api.Position>[];
  look: "reached" | "unreached";
  isChosen: boolean;
  onTap: () => void;
}

interface Drawing {
  zones?: Api.Zone[];
  areas?: Api.Position[][];
  links?: MapLink[];
  sites?: MapSite[];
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
  details: (channel: number) => Child;
  onChosen?: (channel: number | null, byUser: boolean) => void;
  signal: AbortSignal;
}

/** Hours through which a channel stays open, or stays closed. */
interface Span {
  start: string;
  end: string;
  open?: boolean;
  continues?: boolean;
}
