// Choosing a place: by name, link or coordinates, by the phone's own position, or on the map.

import { adjust, go, held, note } from "./address.js";
import { button, byId, coordinates, fill, make } from "./page.js";
import { Refusal, ask } from "./service.js";
import { state } from "./state.js";
import { attempt } from "./work.js";

const GOOD_FIX_M = 100;
/** @type {Changes} */
export const NO_PLACE = { search: null, place: null, lat: null, lon: null, within: null };
/** @type {Map<string, Api.PlaceFound[]>} */
const known = new Map(); // by the text that finds them
/** @type {string | null} */
let shownText = null;

byId("search").addEventListener("submit", (event) => {
  event.preventDefault();
  go({ ...NO_PLACE, search: byId("place").value.trim() });
});
byId("locate").addEventListener("click", () => attempt(byId("place-work"), "Finding your position", locate));

/**
 * The changes of address that choose a place. A town stays a town, so that it is never taken for a venue's own point.
 * @param {Api.Position & Partial<Api.PlaceFound>} place
 * @returns {Changes}
 */
export const atPlace = ({ lat, lon, search_text: town }) => ({
  ...NO_PLACE,
  ...(town ? { place: town } : { lat, lon }),
});

/** @param {Api.Position} point */
export function pickPlace(point) {
  go(atPlace(point));
  window.scrollTo({ top: 0 }); // On a phone the answer is above the map.
}

const placeText = () =>
  held("search") || held("place") || (held("lat") && held("lon") && `${held("lat")}, ${held("lon")}`);

// Whether the address names another place than the one that is shown.
export const hasNewPlace = () => placeText() !== shownText || !state.place !== !placeText();

/** @param {string} text @param {AbortSignal} [signal] */
export async function placesCalled(text, signal) {
  if (!known.has(text)) known.set(text, (await ask("v1/places", { query: { text }, signal })).places);
  return known.get(text);
}

/**
 * Sets `state.place` from the address. It stays null if the place cannot be found, or is one of several.
 * @param {AbortSignal} signal
 */
export async function findPlace(signal) {
  const text = placeText();
  state.place = null;
  shownText = text;
  byId("place").value = text;
  byId("place").ariaInvalid = null;
  for (const id of /** @type {const} */ (["taken", "choices", "place-work"])) fill(byId(id));
  if (!text) return;
  async function find() {
    const places = await placesCalled(text, signal).catch((error) => {
      if (!signal.aborted && !error.mayPass) byId("place").ariaInvalid = "true";
      throw error;
    });
    if (places.length === 1) return choose(places[0]);
    fill(
      byId("choices"),
      make("p", {}, "Which one?"),
      places.map((place) => button(place.name, () => adjust({ ...atPlace(place), view: null }))),
    );
  }
  await attempt(byId("place-work"), "Finding the place", find, signal, () => adjust({}));
}

/** @param {Api.PlaceFound} place */
function choose(place) {
  if (held("search")) {
    note(atPlace(place));
    byId("place").blur(); // so that a phone's keyboard does not hide the answer
  }
  shownText = placeText();
  known.set(shownText, [place]);
  const withinM = Math.round(+held("within"));
  const name = withinM ? `a circle of ${withinM} m that holds your position` : place.name;
  state.place = { ...place, name };
  byId("place").value = place.search_text ?? coordinates(place);
  byId("taken").textContent = name ? `Middle of ${name}: ${coordinates(place)}` : "";
}

async function locate() {
  /** @type {GeolocationPosition} */
  const { coords } = await new Promise((resolve, reject) =>
    navigator.geolocation.getCurrentPosition(
      resolve,
      () => reject(new Refusal("this browser did not give its position. Allow it, or type the place")),
      { enableHighAccuracy: true, timeout: 20e3 },
    ),
  );
  const position = { lat: +coords.latitude.toFixed(6), lon: +coords.longitude.toFixed(6) };
  shownText = null;
  go({
    ...atPlace(position),
    within: coords.accuracy > GOOD_FIX_M && Math.round(coords.accuracy),
    view: null,
  });
}
