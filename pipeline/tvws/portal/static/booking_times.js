// When a booking is: ordinary controls, turned into the words that the service reads, and its next events.

import { NEEDED, complain, field, showOnly } from "./fields.js";
import { fill, list, make, sentence } from "./page.js";
import { Refusal, ask } from "./service.js";
import { attempt, latestOnly } from "./work.js";

const DAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const MAX_CALENDAR_BYTES = 900e3; // what fits a request
const PAUSE_MS = 300; // in typing, before the next events are asked for
// The last of each way's fields is the one that the service's faults go beside.
/** @type {Record<string, { words: string, fields: string[] }>} */
const WAYS = {
  once: { words: "Once", fields: ["start", "end"] },
  weekly: { words: "Every week", fields: ["days", "from", "until", "first", "last"] },
  words: { words: "In my own words", fields: ["schedule"] },
  file: { words: "From a calendar file", fields: ["calendar"] },
};
const OF_ANY_WAY = Object.values(WAYS).flatMap((way) => way.fields);
export const TIME_FIELDS = ["repeats", "calendar_text", ...DAYS, ...OF_ANY_WAY];

export class BookingTimes {
  #begin = latestOnly();
  #pause = 0;
  /** @type {string | null} */
  #previewed = null; // the question that the preview answers

  /** @param {Form} form @param {() => Api.Position | null} placeOf */
  constructor(form, placeOf) {
    this.form = form;
    this.placeOf = placeOf;
    this.preview = make("div", { class: "preview", role: "status" });
    this.fileName = make("p", { class: "file-name" });
    /** @param {string} name */
    const day = (name) =>
      make(
        "label",
        { class: "choice" },
        make("input", { type: "checkbox", name, "aria-label": name }),
        name.slice(0, 3),
      );
    /** @param {...Field} fields */
    const row = (...fields) =>
      make(
        "div",
        { class: "row" },
        fields.map((description) => field(form, description)),
      );
    this.element = make(
      "div",
      {},
      field(form, {
        name: "repeats",
        label: "How often",
        choices: Object.entries(WAYS).map(([way, { words }]) => [way, words]),
        hint: "Times are those of the venue.",
      }),
      field(form, { name: "start", label: "From", type: "datetime-local" }),
      field(form, { name: "end", label: "Until", type: "datetime-local" }),
      make(
        "fieldset",
        {
          name: "days",
          class: "field days",
          "aria-describedby": "book-days-error",
          input: () => complain(form, "days"),
        },
        make("legend", {}, "On"),
        DAYS.map(day),
        make("p", { id: "book-days-error", class: "error" }),
      ),
      row({ name: "from", label: "From", type: "time" }, { name: "until", label: "Until", type: "time" }),
      row(
        { name: "first", label: "First day", type: "date", optional: true, hint: "Or else from now." },
        { name: "last", label: "Last day", type: "date", optional: true, hint: "Or else for a year." },
      ),
      field(form, {
        name: "schedule",
        label: "Schedule",
        rows: 3,
        hint: "Such as: first Friday of the month 7-9pm until June.",
      }),
      field(form, {
        name: "calendar",
        label: "Calendar file",
        type: "file",
        accept: ".ics,text/calendar",
        hint: "An .ics file. All its events are booked.",
        change: () => attempt(this.preview, "Reading the file", () => this.#readCalendar()),
      }),
      this.fileName,
      make("input", { type: "hidden", name: "calendar_name" }),
      make("input", { type: "hidden", name: "calendar_text" }),
      this.preview,
    );
    form.addEventListener("input", () => {
      this.#arrange();
      clearTimeout(this.#pause);
      this.#pause = setTimeout(() => this.#showNextEvents(), PAUSE_MS);
    });
  }

  /**
   * Hours that the controls cannot hold are given as the service's own exact phrases.
   * @param {Api.OwnRegistration} record
   * @returns {Values}
   */
  static valuesOf({ plain_schedule: plain, forms: [{ schedule: phrases = [] }] }) {
    const schedule = phrases.join("\n");
    if (!plain) return { repeats: "words", schedule };
    const [first, from] = plain.start.split("T");
    return {
      repeats: plain.weekdays.length ? "weekly" : "once",
      schedule,
      start: plain.start,
      end: plain.end,
      from,
      until: plain.end.split("T")[1],
      first,
      last: plain.weekdays.length ? plain.last_day : "",
      ...Object.fromEntries(plain.weekdays.map((day) => [day, "on"])),
    };
  }

  get #way() {
    return this.form.elements.repeats.value;
  }

  get control() {
    return WAYS[this.#way].fields.at(-1);
  }

  // The file's text is kept, and the file let go, so that the same file can be chosen again once it is mended.
  async #readCalendar() {
    const { calendar, calendar_name: name, calendar_text: text } = this.form.elements;
    const [file] = calendar.files;
    if (!file) return;
    calendar.value = "";
    if (file.size > MAX_CALENDAR_BYTES) throw new Refusal(`the file is over ${MAX_CALENDAR_BYTES / 1e3} kB`);
    text.value = await file.text();
    name.value = file.name;
    this.#previewed = null;
    text.dispatchEvent(new Event("input", { bubbles: true }));
  }

  /**
   * Returns the schedule in the service's words, or else the faults.
   * @returns {{ schedule?: string, faults: FormFault[] }}
   */
  read() {
    const { elements } = this.form;
    const days = DAYS.filter((day) => elements[day].checked).map((day) => `${day}s`);
    /** @type {Values} */
    const values = Object.fromEntries(OF_ANY_WAY.map((name) => [name, elements[name].value?.trim()]));
    Object.assign(values, { days: days.join(" and "), calendar: elements.calendar_text.value });
    const { start, end, from, until, first, last, schedule, calendar, days: weekdays } = values;
    /** @type {FormFault[]} */
    const faults = WAYS[this.#way].fields
      .filter((name) => !values[name] && !["first", "last"].includes(name))
      .map((name) => [name, name === "days" ? "choose at least one day" : NEEDED]);
    if (this.#way === "once" && end && start >= end) faults.push(["end", "it must end after it begins"]);
    if (this.#way === "weekly" && last && first > last) faults.push(["last", "it is before the first day"]);
    /** @type {Values} */
    const phrases = {
      once: `${start} to ${end}`,
      weekly: `${weekdays} ${from}-${until}${first && ` from ${first}`}${last && ` until ${last}`}`,
      words: schedule,
      file: calendar,
    };
    return faults.length ? { faults } : { schedule: phrases[this.#way], faults };
  }

  show() {
    this.#arrange();
    this.#showNextEvents();
  }

  #arrange() {
    showOnly(this.form, OF_ANY_WAY, WAYS[this.#way].fields);
    const { value: name } = this.form.elements.calendar_name;
    this.fileName.textContent = this.#way === "file" && name ? `Chosen: ${name}` : "";
  }

  // A field that is still empty is no fault yet.
  #showNextEvents() {
    const { schedule } = this.read();
    const { lat, lon } = this.placeOf() ?? {};
    const body = { lat, lon, schedule };
    if (JSON.stringify(body) === this.#previewed) return;
    this.#previewed = JSON.stringify(body);
    const signal = this.#begin();
    if (!schedule || lat === undefined) {
      fill(this.preview);
      return;
    }
    const showEvents = async () => {
      const { next_events: events, passed_over: passedOver } = await ask("v1/schedule", {
        method: "POST",
        body,
        signal,
      });
      if (!events.length) throw new Refusal("it has no event to come");
      fill(
        this.preview,
        make("p", {}, "The next events:"),
        list([...events, ...passedOver.map((line) => sentence(line))]),
      );
    };
    attempt(this.preview, "Working out the events", showEvents, signal);
  }
}
