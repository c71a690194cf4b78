// The map itself: its view, its tiles, and the chosen point.

import { note } from "./address.js";
import { channelKeys, countKeys, key, showKeys } from "./legend.js";
import { byId, make } from "./page.js";
import { ask, searchParams } from "./service.js";
import { RED, drawShapes } from "./shapes.js";
import { present, state } from "./state.js";
import { drawTowns } from "./towns.js";
import { latestOnly } from "./work.js";

const MAX_ZOOM = 17;
const EVERY_CELL_FROM_ZOOM = 11; // From farther off, a pixel is larger than a cell.
const RELIEF_FROM_ZOOM = 9; // as in relief.py
const nextView = latestOnly();

/** @type {{ map: L.Map | null, onPick: (point: Api.Position) => void }} */
export const atlas = { map: null, onPick: () => {} };
/** @type {L.TileLayer} */
let cells;
/** @type {L.TileLayer} */
let relief;
/** @type {L.LayerGroup} */
let towns;
/** @type {L.FeatureGroup} */
let shapes;
/** @type {L.CircleMarker} */
let point;
/** @type {Theme | null} */
let theme = null; // null for a plain map
let cellsAddress = "";
let shownView = ""; // as the address holds it

export function startMap() {
  const animated = !matchMedia("(prefers-reduced-motion: reduce)").matches;
  const map = L.map("atlas", {
    minZoom: 2,
    maxZoom: MAX_ZOOM,
    worldCopyJump: true,
    zoomAnimation: animated,
    fadeAnimation: false,
  });
  atlas.map = map;
  const { map_tiles: streets, map_credit: credit } = state.about;
  map.attributionControl.setPrefix("Leaflet").addAttribution("US Census Bureau, GeoNames");
  L.control.scale().addTo(map);
  if (streets) {
    // Leaflet takes a credit as HTML.
    const attribution = make("span", {}, credit).innerHTML;
    L.tileLayer(streets, { maxZoom: MAX_ZOOM, zIndex: 0, attribution, referrerPolicy: "origin" }).addTo(map);
  } else {
    L.tileLayer("outlines/{z}/{x}/{y}.png?names=false", { maxZoom: MAX_ZOOM, zIndex: 3 }).addTo(map);
  }
  relief = L.tileLayer("relief/{z}/{x}/{y}.png", { minZoom: RELIEF_FROM_ZOOM, maxZoom: MAX_ZOOM, zIndex: 2 });
  cells = L.tileLayer("", {
    maxZoom: MAX_ZOOM,
    maxNativeZoom: 13,
    className: "cells",
    zIndex: 1,
    opacity: streets ? 0.55 : 1,
  });
  cells.on("tileerror", () => byId("legend").classList.add("failed"));
  cells.on("loading", () => byId("legend").classList.remove("failed"));
  towns = L.layerGroup().addTo(map);
  map.createPane("shapes").style.zIndex = "620"; // over the towns' names
  shapes = L.featureGroup().addTo(map);
  point = L.circleMarker([0, 0], {
    pane: "shapes",
    radius: 7,
    color: "#fff",
    weight: 3,
    fillColor: RED,
    fillOpacity: 1,
    interactive: false,
  });

  /** @param {L.LatLng} position */
  const pick = ({ lat, lng }) => atlas.onPick({ lat: +lat.toFixed(5), lon: +lng.toFixed(5) });
  map.on("click", (event) => pick(event.latlng.wrap()));
  map.on("moveend", () => {
    const { lat, lng } = map.getCenter().wrap();
    shownView = [lat.toFixed(4), lng.toFixed(4), map.getZoom()].join();
    note({ view: shownView });
    suitTheView();
  });
  byId("atlas").addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target === byId("atlas")) pick(map.getCenter().wrap());
  });
}

/**
 * Shows the address's view if it has one, or else the place. With neither, a new map shows all of the grid.
 * @param {string} view
 * @param {Api.Position | null} place
 * @param {number} placeZoom
 */
export function showView(view, place, placeZoom) {
  const { map } = atlas;
  const [lat, lon, zoom] = view.split(",").map(parseFloat);
  const [west, south, east, north] = state.about.bbox;
  if (Math.abs(lat) <= 90 && Math.abs(lon) <= 180) {
    if (view !== shownView) map.setView([lat, lon], Math.round(zoom) || placeZoom, { animate: false });
  } else if (place) map.setView([place.lat, place.lon], placeZoom, { animate: false });
  else if (!shownView) map.fitBounds(L.latLngBounds([south, west], [north, east]));
}

// For when the map's frame may have changed its size. Telling Leaflet needlessly would round its centre to a pixel.
export function suitTheFrame() {
  const { clientWidth, clientHeight } = byId("atlas");
  if (atlas.map && !atlas.map.getSize().equals([clientWidth, clientHeight])) atlas.map.invalidateSize();
}

/** @param {Theme | null} wanted */
export function paint(wanted) {
  theme = wanted;
  suitTheView();
}

// The towns to name, and the ends of the scale of colours, follow the view.
async function suitTheView() {
  if (!atlas.map.getSize().x) return;
  const signal = nextView();
  const { about } = state;
  const counting = theme && !theme.channel;
  /** @type {Api.MapView} */
  let view = { labels: [], fewest: null };
  try {
    const query = {
      bbox: atlas.map.getBounds().toBBoxString(),
      at: theme?.at ?? present(),
      ...(counting && { device: theme.device }),
    };
    view = await ask("view", { query, signal });
  } catch {
    if (signal.aborted) return;
  }
  if (!about.map_tiles) drawTowns(atlas.map, towns, view.labels);
  const scale =
    view.fewest === null
      ? { fewest: 0, most: about.colours.count.length - 1, colours: about.colours.count }
      : view;
  const terms = theme ? { device: theme.device, at: theme.at } : { at: about.start };
  const shown = counting ? { fewest: scale.fewest, most: scale.most } : theme && { channel: theme.channel };
  const address = `tiles/{z}/{x}/{y}.png?${searchParams({ ...terms, ...shown, revision: about.revision })}`;
  if (address !== cellsAddress) {
    cellsAddress = address;
    cells.setUrl(address);
  }
  // A plain map has the grid's land in one colour, and the terrain on it.
  byId("atlas").classList.toggle("plain", !theme);
  if (theme || !about.map_tiles) cells.addTo(atlas.map);
  else cells.remove();
  if (theme || about.map_tiles) relief.remove();
  else relief.addTo(atlas.map);
  showKeys(
    "colours",
    theme && [
      counting ? countKeys(scale) : channelKeys(theme.channel),
      atlas.map.getZoom() < EVERY_CELL_FROM_ZOOM && make("em", {}, "A sample: zoom in to see every closure."),
      make("strong", { class: "failure" }, "Some of the map could not be loaded."),
    ],
  );
}

/** @param {Api.Position | null} place */
export function mark(place, words = "Chosen place") {
  if (!atlas.map) return;
  if (place) point.setLatLng([place.lat, place.lon]).addTo(atlas.map);
  else point.remove();
  showKeys("point", place && key(RED, words, "dot"));
}

/**
 * Replaces all the shapes on the map. With `fit`, the map moves to show them.
 * @param {Drawing} drawing
 */
export function draw(drawing = {}, fit = false) {
  if (!atlas.map) return;
  showKeys("shapes", drawShapes(shapes, drawing));
  if (fit && shapes.getLayers().length)
    atlas.map.fitBounds(shapes.getBounds().pad(0.2), { animate: false, maxZoom: 15 });
  if (atlas.map.hasLayer(point)) point.bringToFront();
}
