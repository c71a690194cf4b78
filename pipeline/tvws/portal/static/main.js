// Draws the page that the address names, whenever the address changes.

import { PAGE_NAMES, go, held, inThisTab, pageName, watchAddress } from "./address.js";
import * as book from "./booking.js";
import { atlas, draw, mark, paint, showView, startMap, suitTheFrame } from "./map.js";
import * as microphones from "./microphones.js";
import * as mine from "./mine.js";
import * as map from "./national.js";
import * as network from "./network.js";
import { byId, fill } from "./page.js";
import * as site from "./receive_site.js";
import { findPlace, hasNewPlace, pickPlace } from "./search.js";
import { edition, loadGrid, state } from "./state.js";
import * as status from "./status.js";
import { attempt, latestOnly } from "./work.js";

const POLL_EVERY_MS = 60e3;
const TOWN_ZOOM = 11;
/** @type {Record<PageName, Page>} */
const PAGES = { microphones, network, map, book, site, mine, status };
const WITH_MAP = ["microphones", "network", "map", "book"];
const wide = matchMedia("(min-width: 56rem)");
const frame = byId("map-frame");
const begin = latestOnly();
/** @type {PageName | null} */
let shownPage = null;

async function render() {
  const name = pageName();
  const page = PAGES[name];
  const hasMap = WITH_MAP.includes(name);
  const isFirst = !shownPage;
  const visit = { signal: begin(), isNewPage: name !== shownPage, isNewPlace: hasMap && hasNewPlace() };
  // A place that is searched for brings the map to it.
  const view = held("search") ? "" : held("view");
  if (visit.isNewPage) showFrame(name, hasMap);
  if (visit.isNewPage && !isFirst) focusTitle();
  page.prepare(visit);
  if (visit.isNewPlace) mark(null);
  const finding = visit.isNewPlace && findPlace(visit.signal);
  // The status has its own way to tell of a missing grid.
  if (!state.about && page !== status)
    await attempt(byId("page-work"), "Loading", loadGrid, visit.signal, render);
  await finding;
  if (visit.signal.aborted || (hasMap && !state.about)) return;
  if (hasMap) prepareMap(page, view);
  page.show(visit);
  // The control that had the focus may have gone.
  if (!isFirst && document.activeElement === document.body)
    byId(`${name}-title`).focus({ preventScroll: true });
}

/** @param {PageName} name @param {boolean} hasMap */
function showFrame(name, hasMap) {
  shownPage = name;
  for (const other of PAGE_NAMES) byId(`page-${other}`).hidden = other !== name;
  for (const tab of document.querySelectorAll("nav a"))
    tab.ariaCurrent = tab.hash === `#${name}` ? "page" : null;
  byId("search").hidden = !hasMap;
  frame.hidden = !hasMap;
  fill(byId("page-work"));
  document.body.classList.toggle("text-only", !hasMap);
  document.title = `${byId(`${name}-title`).textContent} \u2013 TV white space`;
  draw();
  if (name === "map" && state.about) poll(); // It must show what was booked a moment ago.
}

function focusTitle() {
  byId(`${shownPage}-title`).focus({ preventScroll: true });
  for (const scrolled of [window, byId("panel")]) scrolled.scrollTo(0, 0);
}

/** @param {Page} page @param {string} view */
function prepareMap(page, view) {
  placeMap();
  if (!atlas.map) startMap();
  atlas.onPick = page.pick ?? pickPlace;
  showView(view, state.place, page.PLACE_ZOOM ?? TOWN_ZOOM);
  mark(state.place);
  if (page !== map) paint(null);
}

// On a phone the map goes where its page needs it.
function placeMap() {
  const slot = (!wide.matches && PAGES[shownPage].mapSlot?.()) || document.querySelector("main");
  if (frame.parentElement !== slot) slot.append(frame);
  suitTheFrame();
}

// Only the national map and the status follow the hours by themselves, so that nothing moves under a finger.
async function poll() {
  if (document.hidden) return;
  if (shownPage === "status") return render();
  const before = edition();
  await loadGrid().catch(() => {}); // The notice tells of it.
  if (before !== edition() && (!before || shownPage === "map")) render();
}

for (const tab of document.querySelectorAll("nav a")) {
  const name = PAGE_NAMES.find((page) => tab.hash === `#${page}`);
  if (name)
    tab.addEventListener(
      "click",
      inThisTab(() => go({}, name)),
    );
}
addEventListener("click", (event) => {
  if (event.target !== byId("more").firstElementChild) byId("more").open = false;
});
watchAddress(render);
wide.addEventListener("change", placeMap);
setInterval(poll, POLL_EVERY_MS);
document.addEventListener("visibilitychange", poll);
render();
