// The map's page: its controls, its address, and the answer for the chosen place.

import { drawChart } from "./chart.js";
import { HOUR, ask, byId, iso, longTime, make, ranges, sentence } from "./page.js";
import { Atlas } from "./map.js";

const DISCLAIMER = byId("notice").textContent;
const LOOK_EVERY_MS = 60e3;
const CLOSE_UP = 11;

const opened = new URLSearchParams(location.search);
const state = {
  place: numbers(opened.get("lat"), opened.get("lon")),
  device: opened.get("device"),
  channel: opened.get("channel") ?? "",
  at: opened.get("at"), // null follows the present
};
let about, atlas, asking, zones = [];

export const chosenPlace = () => state.place;

// At once, since a place can be typed before the map has loaded.
byId("controls").addEventListener("submit", find);

function numbers(lat, lon) {
  return lat && lon && Math.abs(lat) <= 90 && Math.abs(lon) <= 180 ? { lat: +lat, lon: +lon } : null;
}

export async function showMap() {
  atlas?.map.invalidateSize();
  let latest;
  try {
    latest = await ask("v1/grid");
  } catch (error) {
    byId("notice").textContent = `${DISCLAIMER} ${sentence(error.message)}`;
    return;
  }
  const before = about && [about.generation, hourIndex()].join();
  about = latest;
  if (!atlas) begin();
  if (before !== [about.generation, hourIndex()].join()) fillControls();
  else tell();
}

function begin() {
  atlas = new Atlas(({ lat, lng }) => choose({ lat: +lat.toFixed(5), lon: +lng.toFixed(5) }), remember);
  const [lat, lon, zoom] = (opened.get("view") ?? "").split(",");
  const centre = numbers(lat, lon) ?? state.place;
  const [west, south, east, north] = about.bbox;
  if (centre) atlas.map.setView([centre.lat, centre.lon], Math.round(zoom) || CLOSE_UP);
  else atlas.map.fitBounds([[south, west], [north, east]]);
  byId("hour").addEventListener("input", nameHour);
  byId("hour").addEventListener("change", () => update({ at: hourAt(byId("hour").value) }));
  byId("device").addEventListener("change", () => update({ device: byId("device").value }));
  byId("channel").addEventListener("change", () => showChannel(byId("channel").value, false));
  byId("share").addEventListener("click", share);
  setInterval(() => document.hidden || byId("page-map").hidden || showMap(), LOOK_EVERY_MS);
}

const hourAt = (index) => iso(Date.parse(about.start) + index * HOUR);
const indexOf = (time) => Math.floor((Date.parse(time) - Date.parse(about.start)) / HOUR);
const held = (time) => indexOf(time) >= 0 && indexOf(time) < about.hour_count;
const hourIndex = () => indexOf([state.at, about.now].find(held) ?? about.start);
const terms = () => ({ device: state.device, at: hourAt(hourIndex()) });

function tell() {
  const notes = [
    `Rules: ${about.rules}.`,
    ...about.warnings,
    !held(about.now) && "The grid does not hold the present hour.",
    state.at && !held(state.at) && "The hour in this link is not in the grid, so another is shown.",
  ];
  byId("notice").textContent = [DISCLAIMER, ...notes.filter(Boolean)].join(" ");
  byId("credits").textContent = about.credits.join(" ");
}

function fillControls() {
  if (!Object.hasOwn(about.device_classes, state.device)) state.device = about.default_device;
  if (!Object.hasOwn(about.channels, state.channel)) state.channel = "";
  const option = (value, text) => make("option", { value }, text);
  byId("device").replaceChildren(
    ...Object.entries(about.device_classes).map(([name, dbm]) => option(name, `${name} (${dbm} dBm)`)),
  );
  byId("channel").replaceChildren(
    option("", "Number of channels"),
    ...Object.entries(about.channels).map(([n, [low, high]]) => option(n, `Channel ${n} (${low}–${high} MHz)`)),
  );
  Object.assign(byId("hour"), { max: about.hour_count - 1, value: hourIndex() });
  byId("device").value = state.device;
  byId("channel").value = state.channel;
  update({});
}

function nameHour() {
  byId("hour").ariaValueText = byId("hour-text").textContent = longTime(hourAt(byId("hour").value));
}

function update(changes) {
  Object.assign(state, changes);
  tell();
  nameHour();
  atlas.paint(about, { ...terms(), channel: state.channel });
  answer();
}

function showChannel(channel, fit) {
  state.channel = byId("channel").value = channel;
  atlas.paint(about, { ...terms(), channel });
  drawZones(fit);
  remember();
}

function drawZones(fit) {
  atlas.draw(zones.filter((each) => each.properties.channels.includes(+state.channel)), fit);
  for (const button of document.querySelectorAll("#chart button")) {
    button.ariaPressed = button.value === state.channel;
  }
}

function remember() {
  const { lat, lng } = atlas.map.getCenter().wrap();
  const view = [lat.toFixed(4), lng.toFixed(4), atlas.map.getZoom()].join();
  const given = { ...state.place, device: state.device, channel: state.channel, at: state.at, view };
  const query = new URLSearchParams(Object.entries(given).filter(([, value]) => value || value === 0));
  history.replaceState(null, "", `?${query.toString().replace(/%2C|%3A/g, decodeURIComponent)}${location.hash}`);
  byId("shared").textContent = "";
}

async function share() {
  try {
    await navigator.clipboard.writeText(location.href);
    byId("shared").textContent = "Copied.";
  } catch {
    byId("shared").textContent = location.href;
  }
}

async function find(event) {
  event.preventDefault();
  try {
    const place = await ask("v1/place", { query: { text: byId("place").value } });
    if (!atlas) await showMap();
    if (!atlas) return;
    atlas.map.setView([place.lat, place.lon], Math.max(atlas.map.getZoom(), CLOSE_UP), { animate: false });
    choose({ lat: +place.lat.toFixed(6), lon: +place.lon.toFixed(6) });
  } catch (error) {
    byId("place-error").textContent = sentence(error.message);
    byId("place").ariaInvalid = true;
  }
}

function choose(place) {
  state.place = place;
  byId("place-error").textContent = "";
  byId("place").ariaInvalid = null;
  answer();
}

async function answer() {
  remember();
  if (!state.place) return;
  asking?.abort();
  const { signal } = (asking = new AbortController());
  const query = { ...state.place, ...terms() };
  zones = [];
  drawZones(false);
  atlas.mark(state.place);
  byId("answer-title").textContent = byId("place").value = `${query.lat}, ${query.lon}`;
  // The last place's channels must not stand under this one's name.
  byId("answer-body").hidden = true;
  byId("answer-summary").textContent = "Looking…";
  let offer;
  try {
    offer = await ask("v1/channels", { query, signal });
    showOffer(offer, null, []);
    const exact = await ask("v1/explain", { query, signal });
    zones = exact.zones.features;
    const pending = offer.channels.filter((each) => !exact.channels.includes(each));
    const newer = `Newer records close ${ranges(pending)} here; the grid follows at its next refresh.`;
    showOffer(offer, exact, pending.length ? [newer] : []);
  } catch (error) {
    if (signal.aborted) return;
    if (offer) showOffer(offer, null, [`Who closes each channel cannot be shown: ${error.message}.`]);
    else byId("answer-summary").textContent = sentence(error.message);
  }
}

function showOffer(offer, exact, notes) {
  const count = offer.channels.length;
  const list = count ? `${count} channel${count === 1 ? "" : "s"}: ${ranges(offer.channels)}` : "No channels";
  byId("answer-summary").textContent = `${list}, for ${offer.device} at ${longTime(offer.at)}.`;
  const warnings = [...offer.warnings.filter((each) => !about.warnings.includes(each)), ...notes];
  byId("answer-warnings").replaceChildren(...warnings.map((each) => make("li", {}, each)));
  byId("answer-source").textContent = `Grid ${offer.generation}, rules ${offer.rules}.`;
  byId("answer-body").hidden = false;
  drawChart(about, offer, exact, (channel) => showChannel(channel === state.channel ? "" : channel, true));
  drawZones(false);
}
