// Choosing a place: by name, link or coordinates, by the phone's own position, or on the map.

import { ask, button, byId, coordinates, fill, latestOnly, make, sentence } from "./page.js";
import { opened, remember, state } from "./state.js";

const GOOD_FIX_M = 100;
const begin = latestOnly();
/** @type {(keepView: boolean) => void} */
let onChosen;

/** @param {typeof onChosen} listener */
export async function startSearch(listener) {
  onChosen = listener;
  byId("search").addEventListener("submit", (event) => {
    event.preventDefault();
    find(byId("place").value);
  });
  byId("locate").addEventListener("click", locate);
  const text =
    opened.get("place") ??
    (opened.get("lat") && opened.get("lon") && `${opened.get("lat")}, ${opened.get("lon")}`);
  if (text) await find(text, { keepView: opened.has("view") });
}

/** @param {string} text @param {{ keepView?: boolean, name?: string | null }} options */
export async function find(text, { keepView = false, name = null } = {}) {
  const signal = begin();
  say("");
  try {
    const { places } = await ask("v1/places", { query: { text }, signal });
    if (places.length === 1) return choose({ ...places[0], name: name ?? places[0].name }, keepView);
    fill(
      byId("choices"),
      make("p", {}, "Which one?"),
      places.map((each) => button(each.name, () => choose(each))),
    );
    byId("choices").hidden = false;
    forget();
  } catch (error) {
    if (signal.aborted) return;
    say(sentence(error.message));
    forget();
  }
}

/** @param {string} fault */
function say(fault) {
  byId("place-error").textContent = fault;
  byId("place").ariaInvalid = fault ? "true" : null;
  byId("choices").hidden = true;
}

// The last place's channels must not stand under another's name.
function forget() {
  clearPlace();
  onChosen(true);
}

export function clearPlace() {
  state.place = null;
  byId("taken").textContent = "";
  remember({ place: null, lat: null, lon: null });
}

/** @param {Api.PlaceFound} place */
function choose(place, keepView = false) {
  say("");
  state.place = place;
  byId("place").value = place.search_text ?? coordinates(place);
  byId("place").blur(); // so that a phone's keyboard does not hide the answer
  byId("taken").textContent = place.name ? `Middle of ${place.name}: ${coordinates(place)}` : "";
  // A town stays a town in the address, so that it is never taken for a venue's own point.
  remember({ place: place.search_text, lat: !place.name && place.lat, lon: !place.name && place.lon });
  onChosen(keepView);
}

function locate() {
  const failed = () => say("This browser did not give its position. Allow it, or type the place.");
  if (!navigator.geolocation) return failed();
  byId("taken").textContent = "Finding your position\u2026";
  navigator.geolocation.getCurrentPosition(
    ({ coords: { latitude, longitude, accuracy } }) =>
      find(coordinates({ lat: latitude, lon: longitude }), {
        name: accuracy > GOOD_FIX_M ? `a circle of ${Math.round(accuracy)} m that holds your position` : null,
      }),
    () => {
      byId("taken").textContent = "";
      failed();
    },
    { enableHighAccuracy: true, timeout: 20e3 },
  );
}
