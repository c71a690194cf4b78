// When a booking is: ordinary controls, turned into the words that the service reads, and its next events.

import { field } from "./fields.js";
import { ask, fill, latestOnly, list, make, sentence } from "./page.js";

const DAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const WAYS = [
  ["once", "Once"],
  ["weekly", "Every week"],
  ["words", "In my own words"],
  ["file", "From a calendar file"],
];
/** @type {Record<string, string[]>} */
const SHOWN = {
  keep: [],
  once: ["start", "end"],
  weekly: ["days", "from", "until", "first", "last"],
  words: ["schedule"],
  file: ["calendar"],
};
const begin = latestOnly();

export class BookingTimes {
  /** @param {Form} form @param {() => Api.Position | null} placeOf */
  constructor(form, placeOf) {
    this.form = form;
    this.placeOf = placeOf;
    this.preview = make("div", { class: "preview", role: "status" });
    /** @param {string} name */
    const day = (name) =>
      make(
        "label",
        { class: "choice" },
        make("input", { type: "checkbox", name: "day", value: name, "aria-label": name }),
        name.slice(0, 3),
      );
    /** @param {...Field} fields */
    const row = (...fields) =>
      make(
        "div",
        { class: "row" },
        fields.map((each) => field(form, each)),
      );
    this.element = make(
      "div",
      { change: () => this.update() },
      field(form, {
        name: "repeats",
        label: "How often",
        choices: WAYS,
        hint: "Times are those of the venue.",
      }),
      field(form, { name: "start", label: "From", type: "datetime-local" }),
      field(form, { name: "end", label: "Until", type: "datetime-local" }),
      make("fieldset", { name: "days", class: "days" }, make("legend", {}, "On"), DAYS.map(day)),
      row({ name: "from", label: "From", type: "time" }, { name: "until", label: "Until", type: "time" }),
      row(
        { name: "first", label: "First day", type: "date", optional: true },
        { name: "last", label: "Last day", type: "date", optional: true },
      ),
      field(form, {
        name: "schedule",
        label: "Schedule",
        hint: "Such as: first Friday of the month 7-9pm until June.",
      }),
      field(form, {
        name: "calendar",
        label: "Calendar file",
        type: "file",
        accept: ".ics,text/calendar",
        hint: "An .ics file. All its events are booked.",
      }),
      this.preview,
    );
  }

  get keeps() {
    return this.form.elements.repeats.value === "keep";
  }

  /**
   * With a booking that is being changed, or with none.
   * @param {Api.OwnRegistration | null} record
   */
  reset(record) {
    const { repeats, start, end, day, from, until } = this.form.elements;
    this.record = record;
    fill(
      repeats,
      [...(record ? [["keep", "Keep the present times"]] : []), ...WAYS].map(([value, words]) =>
        make("option", { value }, words),
      ),
    );
    const [first] = record?.schedules ?? [];
    if (first && first.timezone === record.time_zone) {
      // As a start for changing them.
      const ends = new Date(Date.parse(`${first.start}Z`) + first.duration_s * 1e3).toISOString();
      [start.value, end.value] = [first.start, ends].map((each) => each.slice(0, 16));
      [from.value, until.value] = [first.start, ends].map((each) => each.slice(11, 16));
      const codes = /BYDAY=([^;]*)/.exec(first.rrule ?? "")?.[1].split(",") ?? [];
      for (const each of day) each.checked = codes.includes(each.value.slice(0, 2).toUpperCase());
    }
    this.update();
  }

  // It throws the name of the field at fault, and the fault.
  async schedule() {
    const { elements } = this.form;
    /** @param {string} name */
    const value = (name) => {
      if (elements[name].value.trim()) return elements[name].value.trim();
      throw [name, "this is needed"];
    };
    if (elements.repeats.value === "words") return value("schedule");
    if (elements.repeats.value === "file") return value("calendar") && elements.calendar.files[0].text();
    if (elements.repeats.value === "once") {
      if (value("start") >= value("end")) throw ["end", "it must end after it begins"];
      return `${value("start")} to ${value("end")}`;
    }
    const days = [...elements.day].filter((each) => each.checked).map((each) => `${each.value}s`);
    if (!days.length) throw ["repeats", "choose at least one day of the week"];
    const [first, last] = [elements.first.value, elements.last.value];
    return `${days.join(" and ")} ${value("from")}-${value("until")}${first && ` from ${first}`}${last && ` until ${last}`}`;
  }

  /** @param {AbortSignal} [signal] */
  async nextEvents(signal) {
    if (this.keeps) return this.record.next_events;
    const { lat, lon } = this.placeOf();
    const body = { lat, lon, schedule: await this.schedule() };
    const found = await ask("v1/schedule", { method: "POST", body, signal }).catch((error) =>
      Promise.reject(["repeats", error.message]),
    );
    if (!found.next_events.length) throw ["repeats", "it has no event to come"];
    return [...found.next_events, ...found.passed_over.map(sentence)];
  }

  async update() {
    const { elements } = this.form;
    for (const name of Object.values(SHOWN).flat()) {
      (name === "days" ? elements.days : elements[name].parentElement).hidden =
        !SHOWN[elements.repeats.value].includes(name);
    }
    const signal = begin();
    if (!this.placeOf()) return fill(this.preview);
    try {
      const events = await this.nextEvents(signal);
      if (!signal.aborted)
        fill(
          this.preview,
          this.keeps && list(this.record.schedule_in_words),
          make("p", {}, "The next events:"),
          list(events),
        );
    } catch ([, words]) {
      // A field that is still empty is no fault yet.
      if (!signal.aborted)
        fill(this.preview, !/needed$|^choose/.test(words) && make("p", { class: "error" }, sentence(words)));
    }
  }
}
