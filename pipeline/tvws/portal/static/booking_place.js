// Where a booking is: a point or a rectangle that the user has put there, never the middle of a town.

import { atlas, draw, mark } from "./map.js";
import { ask, byId, coordinates, make, sentence } from "./page.js";
import { field } from "./fields.js";
import { state } from "./state.js";

const SURE_FROM_ZOOM = 13; // From farther off, a tap is not within a booking's reach of where it was meant.
const VENUE_ZOOM = 14;

export class BookingPlace {
  /** @type {Api.Position[][]} */
  places = []; // each a point, or the corners of an area
  changed = false;
  /** @type {Api.Position | null} */
  #firstCorner = null;

  /** @param {Form} form @param {() => void} onChange */
  constructor(form, onChange) {
    this.onChange = onChange;
    this.said = make("p", { id: "book-where", role: "status" });
    this.mapSlot = make("div");
    this.elements = [
      field(form, {
        name: "shape",
        label: "It is",
        choices: [
          ["point", "One point"],
          ["area", "An area, such as a festival ground"],
        ],
      }),
      this.said,
      this.mapSlot,
      field(form, {
        name: "place",
        label: "Or its coordinates, or a link with a pin",
        hint: `${state.about.map_tiles ? "" : "This map has no streets, so these are surer. "}At the venue itself, use the position button at the top.`,
      }),
    ];
    const [shape, typed] = ["shape", "place"].map((name) =>
      this.elements.map((each) => each.querySelector(`[name=${name}]`)).find(Boolean),
    );
    this.shape = shape;
    this.typed = typed;
    shape.addEventListener("change", () => this.#set([]));
    typed.addEventListener("change", () => (this.reading = this.#read(typed.value)));
  }

  get point() {
    return this.places[0]?.[0];
  }

  /**
   * With the places of a booking that is being changed, or else the place that was searched for.
   * @param {Api.Position[][] | null} places
   * @param {Api.PlaceFound | null} near
   */
  reset(places, near) {
    const own = places ?? (near && !near.name ? [[near]] : []);
    this.shape.value = own[0]?.length > 1 ? "area" : "point";
    this.#set(own);
    this.changed = !places;
    const centre = this.point ?? near;
    if (centre) atlas.map.setView([centre.lat, centre.lon], VENUE_ZOOM, { animate: false });
    if (own[0]?.length > 1 || own.length > 1) this.show(true);
  }

  /** @param {Api.Position} point */
  pick(point) {
    if (atlas.map.getZoom() < SURE_FROM_ZOOM)
      return atlas.map.setView([point.lat, point.lon], atlas.map.getZoom() + 3);
    if (this.shape.value === "point") return this.#set([[point]]);
    const first = this.#firstCorner;
    if (!first || first.lat === point.lat || first.lon === point.lon) return this.#set([], point);
    this.#set([[first, { lat: first.lat, lon: point.lon }, point, { lat: point.lat, lon: first.lon }]]);
  }

  show(fit = false) {
    const points = this.places.filter((each) => each.length === 1).flat();
    mark(this.#firstCorner ?? (points.length === 1 ? points[0] : null));
    const sites =
      points.length > 1 ? points.map((each) => ({ ...each, name: coordinates(each), stands_out: true })) : [];
    draw({ areas: this.places.filter((each) => each.length > 1), sites }, fit);
  }

  inWords() {
    return this.places
      .map((each) =>
        each.length > 1
          ? `the area from ${coordinates(each[0])} to ${coordinates(each[2] ?? each[1])}`
          : coordinates(each[0]),
      )
      .join("; ");
  }

  fields() {
    const pairs = this.places.map((corners) => corners.map(({ lat, lon }) => [lat, lon]));
    return {
      points: pairs.filter((each) => each.length === 1).flat(),
      quadrilaterals: pairs.filter((each) => each.length > 1),
    };
  }

  /** @param {Api.Position[][]} places @param {Api.Position | null} firstCorner */
  #set(places, firstCorner = null) {
    Object.assign(this, { places, changed: true });
    this.#firstCorner = firstCorner;
    this.typed.value = places.length === 1 && places[0].length === 1 ? coordinates(this.point) : "";
    const next =
      this.shape.value === "point"
        ? "Tap the venue on the map."
        : firstCorner
          ? "Now tap the opposite corner."
          : "Tap one corner of the area on the map.";
    this.said.textContent = places.length ? `It is at ${this.inWords()}. Tap the map to move it.` : next;
    this.#complain("");
    this.show();
    this.onChange();
  }

  /** @param {string} text */
  async #read(text) {
    try {
      const [found] = (await ask("v1/places", { query: { text } })).places;
      this.reset(null, found);
      if (found.name) this.#complain(`${found.name} is not one spot. The map shows it: tap the venue there`);
    } catch (error) {
      this.#set([]);
      this.typed.value = text;
      this.#complain(error.message);
    }
  }

  /** @param {string} words */
  #complain(words) {
    this.typed.ariaInvalid = words ? "true" : null;
    byId("book-place-error").textContent = words && sentence(words);
  }
}
