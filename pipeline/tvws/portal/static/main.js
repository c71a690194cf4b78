// Which page is shown. Its name is the address's fragment, and the place and the view are its query.

import { mapSlot, moveBooking, showBooking } from "./booking.js";
import { atlas, mark, paint, startMap } from "./map.js";
import { showMicrophones } from "./microphones.js";
import { showMine } from "./mine.js";
import { showNational } from "./national.js";
import { forgetFile, showNetwork } from "./network.js";
import { byId, coordinates } from "./page.js";
import { showReceiveSite } from "./receive_site.js";
import { find, startSearch } from "./search.js";
import { loadGrid, opened, state } from "./state.js";
import { showStatus } from "./status.js";

const LOOK_EVERY_MS = 60e3;
const TOWN_ZOOM = 11;
/** @type {Record<string, () => unknown>} */
const WITH_MAP = { microphones: showMicrophones, network: showNetwork, map: showNational, book: showBooking };
/** @type {typeof WITH_MAP} */
const PAGES = { ...WITH_MAP, site: showReceiveSite, mine: showMine, status: showStatus };
const wide = matchMedia("(min-width: 56rem)");
const frame = byId("map-frame");

// A link with a class of device, and no page, is to the national map.
const pageName = () =>
  Object.keys(PAGES).find((each) => `#${each}` === location.hash) ??
  (opened.has("device") ? "map" : "microphones");

/** @param {Event} [event] */
function route(event) {
  const name = pageName();
  const hasMap = name in WITH_MAP;
  for (const each of Object.keys(PAGES)) byId(`page-${each}`).hidden = each !== name;
  for (const link of document.querySelectorAll("nav a"))
    link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  byId("more").open = false;
  byId("search").hidden = frame.hidden = !hasMap;
  document.body.classList.toggle("text-only", !hasMap);
  if (!hasMap || state.about) {
    if (hasMap) prepareMap(name);
    PAGES[name]();
  }
  document.title = `${byId(`${name}-title`).textContent} \u2013 TV white space`;
  if (event) {
    byId(`${name}-title`).focus({ preventScroll: true });
    for (const each of [window, byId("panel")]) each.scrollTo(0, 0);
  }
}

/** @param {string} name */
function prepareMap(name) {
  placeMap();
  const isNew = !atlas.map;
  if (isNew) startMap();
  atlas.onPick = (point) => find(coordinates(point), { keepView: true });
  mark(state.place, isNew && !opened.has("view") && TOWN_ZOOM);
  if (name !== "map") paint(null);
}

// On a phone the map goes where it is needed: in a booking's form, or ahead of the national map's controls.
function placeMap() {
  const name = pageName();
  if (wide.matches || !["book", "map"].includes(name)) document.querySelector("main").append(frame);
  else if (name === "book") mapSlot().append(frame);
  else byId("controls").before(frame);
  atlas.map?.invalidateSize();
}

/** @param {boolean} keepView */
function onPlace(keepView) {
  const name = pageName();
  if (!atlas.map || !(name in WITH_MAP)) return;
  if (name === "book") return moveBooking();
  forgetFile();
  mark(state.place, !keepView && TOWN_ZOOM);
  PAGES[name]();
  // An answer for a tap on the map is above the map.
  if (keepView && state.place && !wide.matches) window.scrollTo({ top: 0 });
}

async function lookAgain() {
  const seen = () => state.about && [state.about.revision, state.about.now.slice(0, 13)].join();
  const before = seen();
  await loadGrid();
  // Only the national map follows the hours by itself, so that nothing moves under someone's finger.
  if (before !== seen() && (!before || pageName() === "map")) route();
}

// The search is wired up first, since a place can be typed before the grid is known.
await Promise.all([startSearch(onPlace), loadGrid()]);
route();
addEventListener("hashchange", route);
// The map must show what was booked a moment ago, on this page or elsewhere.
addEventListener("hashchange", () => pageName() === "map" && lookAgain());
wide.addEventListener("change", placeMap);
setInterval(() => document.hidden || lookAgain(), LOOK_EVERY_MS);
