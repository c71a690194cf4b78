// Where a booking is: points or areas that the user has tapped or typed, never the middle of a town.
// The fields hold it all. A tap on the map only types into them.

import { NEEDED, boxOf, complain, field, showOnly } from "./fields.js";
import { atlas, draw, mark } from "./map.js";
import { button, coordinates, fill, make } from "./page.js";
import {
  NotOneSpot,
  isRectangle,
  metresBetween,
  plainPoint,
  readPoint,
  rectangle,
  square,
} from "./places.js";
import { placesInWords } from "./registration_words.js";

export const VENUE_ZOOM = 14;
const SURE_FROM_ZOOM = 13; // From farther off, a tap is not within a booking's reach of where it was meant.
/** @type {Record<string, { words: string, fields: string[], label?: string, prompt: string }>} */
const SHAPES = {
  point: {
    words: "One point",
    fields: ["place"],
    label: "Its coordinates, or a link with a pin",
    prompt: "Tap the venue on the map, or type where it is.",
  },
  area: {
    words: "An area, by two opposite corners",
    fields: ["place", "corner"],
    label: "One corner\u2019s coordinates",
    prompt: "Tap two opposite corners on the map, or type them.",
  },
  square: {
    words: "An area, by its middle and its size",
    fields: ["place", "size"],
    label: "Its middle\u2019s coordinates",
    prompt: "Tap the middle on the map or type it, and give the size.",
  },
  several: {
    words: "Several points, or areas of any shape",
    fields: ["outline"],
    prompt: "Tap each point on the map, or type the places.",
  },
};
export const PLACE_FIELDS = ["shape", "place", "corner", "size", "outline"];

export class BookingPlace {
  /** @param {Form} form */
  constructor(form) {
    this.form = form;
    this.said = make("p", { id: "book-where", role: "status" });
    this.offer = make("div");
    this.mapSlot = make("div");
    /** @param {string} name */
    const tidied = (name) => ({ name, change: () => this.#tidy(name) });
    this.element = make(
      "div",
      { input: () => this.show() },
      field(form, {
        name: "shape",
        label: "It is",
        choices: Object.entries(SHAPES).map(([shape, { words }]) => [shape, words]),
      }),
      this.said,
      this.offer,
      this.mapSlot,
      field(form, {
        ...tidied("place"),
        label: "Coordinates",
        hint: "At the venue itself, the position button at the top gives them.",
      }),
      field(form, { ...tidied("corner"), label: "The opposite corner\u2019s coordinates" }),
      field(form, { name: "size", label: "Length of each side, in metres", inputmode: "decimal" }),
      field(form, {
        name: "outline",
        label: "Their coordinates",
        rows: 4,
        hint: "One place a line. For an area, give its four corners with semicolons between them.",
      }),
    );
  }

  /** @param {Api.OwnRegistration} record @returns {Values} */
  static valuesOf({ places }) {
    const [first] = places;
    const outline = places.map((corners) => corners.map(coordinates).join("; ")).join("\n");
    const place = coordinates(first[0]);
    if (places.length === 1 && first.length === 1) return { shape: "point", place, outline };
    if (places.length === 1 && isRectangle(first))
      return { shape: "area", place, corner: coordinates(first[2]), outline };
    return { shape: "several", place, outline };
  }

  get #shape() {
    return this.form.elements.shape.value;
  }

  // The control that the service's faults about the place go beside.
  get control() {
    return SHAPES[this.#shape].fields[0];
  }

  get #lines() {
    const lines = this.form.elements.outline.value.split("\n").filter((line) => line.trim());
    return lines.map((line) => line.split(";").filter((corner) => corner.trim()));
  }

  /**
   * As far as the fields give them in plain degrees. Each is a point, or the corners of an area.
   * @returns {Api.Position[][]}
   */
  get places() {
    const { place, corner, size } = this.form.elements;
    if (this.#shape === "several")
      return this.#lines
        .map((corners) => corners.map(plainPoint))
        .filter((corners) => corners.length && corners.every(Boolean));
    const point = plainPoint(place.value);
    if (!point) return [];
    if (this.#shape === "square") return +size.value > 0 ? [square(point, +size.value)] : [];
    if (this.#shape === "area")
      return plainPoint(corner.value) ? [rectangle(point, plainPoint(corner.value))] : [];
    return [[point]];
  }

  /**
   * Returns the service's fields, or else the faults.
   * @param {AbortSignal} signal
   * @returns {Promise<{ fields?: object, faults: FormFault[] }>}
   */
  async read(signal) {
    /** @type {FormFault[]} */
    const faults = [];
    for (const name of SHAPES[this.#shape].fields) {
      const text = this.form.elements[name].value.trim();
      if (!text)
        faults.push([name, name === "place" ? "tap the venue on the map, or type its coordinates" : NEEDED]);
      else if (name === "size" && !(+text > 0)) faults.push([name, "give a number of metres, such as 400"]);
      else if (name === "place" || name === "corner") faults.push(...(await this.#toDegrees(name, signal)));
    }
    if (faults.length) return { faults };
    const places =
      this.#shape === "several" ? this.#lines : this.places.map((corners) => corners.map(coordinates));
    const points = places.filter((corners) => corners.length === 1).flat();
    return { fields: { points, quadrilaterals: places.filter((corners) => corners.length > 1) }, faults };
  }

  /**
   * Turns a link, or any other notation, into plain degrees.
   * @param {string} name
   * @param {AbortSignal} [signal]
   * @returns {Promise<FormFault[]>}
   */
  async #toDegrees(name, signal) {
    const text = this.form.elements[name].value;
    try {
      const point = await readPoint(text, signal);
      if (this.form.elements[name].value === text) this.#type(name, coordinates(point));
      return [];
    } catch (error) {
      signal?.throwIfAborted();
      if (!(error instanceof NotOneSpot)) return [[name, error.message]];
      atlas.map.setView([error.place.lat, error.place.lon], VENUE_ZOOM, { animate: false });
      return [[name, `${error.message}. The map shows it: tap the venue there`]];
    }
  }

  /** @param {string} name */
  async #tidy(name) {
    const text = this.form.elements[name].value;
    if (!text.trim()) return;
    const [fault] = await this.#toDegrees(name);
    if (!fault) this.show({ fit: true });
    else if (this.form.elements[name].value === text) complain(this.form, ...fault);
  }

  /** @param {string} name @param {string} text */
  #type(name, text) {
    this.form.elements[name].value = text;
    this.form.elements[name].dispatchEvent(new Event("input", { bubbles: true }));
  }

  /** @param {Api.Position} point */
  pick(point) {
    const { map } = atlas;
    if (map.getZoom() < SURE_FROM_ZOOM) map.setView([point.lat, point.lon], map.getZoom() + 3);
    else this.#put(point);
  }

  /** @param {Api.Position} point */
  #put(point) {
    const { place, corner, outline } = this.form.elements;
    if (this.#shape === "several")
      return this.#type("outline", `${outline.value.trim()}\n${coordinates(point)}`.trim());
    const first = plainPoint(place.value);
    const second = plainPoint(corner.value);
    // With both corners set, a tap moves the nearer.
    const isSecond =
      this.#shape === "area" &&
      first &&
      (!second || metresBetween(point, second) < metresBetween(point, first));
    this.#type(isSecond ? "corner" : "place", coordinates(point));
  }

  /**
   * A search moves only the map. Its point becomes the booking's if that has none, or else if the user says so.
   * @param {Api.PlaceFound | null} searched
   * @param {boolean} isNewSearch
   */
  consider(searched, isNewSearch) {
    fill(this.offer);
    if (!searched || searched.name) return;
    const { value } = this.form.elements[this.control];
    if (!value.trim()) this.#put(searched);
    else if (isNewSearch && value !== coordinates(searched)) {
      const use = () => this.#put(searched);
      fill(this.offer, make("p", {}, button(`Use ${coordinates(searched)} in this booking`, use)));
    }
  }

  show({ fit = false } = {}) {
    const { form, places } = this;
    const shape = SHAPES[this.#shape];
    showOnly(form, PLACE_FIELDS.slice(1), shape.fields);
    boxOf(form, "place").querySelector("label").textContent = shape.label;
    const first = shape.fields.includes("place") ? plainPoint(form.elements.place.value) : null;
    const prompt =
      first && this.#shape === "area" ? "Now tap the opposite corner, or type it." : shape.prompt;
    this.said.textContent = places.length ? `Chosen: ${placesInWords(places)}.` : prompt;
    fill(this.offer);
    const points = this.#shape === "several" ? places.filter((corners) => corners.length === 1).flat() : [];
    mark(first, "Your booking");
    draw({
      areas: places.filter((corners) => corners.length > 1),
      sites: points.map((point) => ({ ...point, name: coordinates(point), look: "booked" })),
    });
    const corners = (places.length ? places.flat() : [first]).filter(Boolean);
    if (!fit || !corners.length) return;
    const bounds = L.latLngBounds(corners.map(({ lat, lon }) => [lat, lon]));
    if (atlas.map.getZoom() < SURE_FROM_ZOOM || !atlas.map.getBounds().contains(bounds))
      atlas.map.fitBounds(bounds.pad(0.2), { animate: false, maxZoom: VENUE_ZOOM });
  }
}
