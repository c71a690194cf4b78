// The map itself: its tiles and legend, the chosen point, sites, and zones.

import { ask, byId, fill, latestOnly, make, searchParams } from "./page.js";
import { opened, present, remember, state } from "./state.js";
import { drawTowns } from "./towns.js";

const MAX_ZOOM = 17;
const MOST_KEYS = 6;
const MOST_SITES_NAMED = 8;
const nextView = latestOnly();

/** @type {{ map: L.Map | null, onPick: (point: Api.Position) => void }} */
export const atlas = { map: null, onPick: () => {} };
/** @type {L.TileLayer} */
let cells;
/** @type {L.LayerGroup} */
let towns;
/** @type {L.FeatureGroup} */
let shapes;
/** @type {L.CircleMarker} */
let point;
/** @type {Theme | null} */
let theme = null; // null for a plain map
let cellsAddress = "";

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
  const {
    map_tiles: streets,
    map_credit: credit,
    bbox: [west, south, east, north],
  } = state.about;
  map.attributionControl.setPrefix("Leaflet").addAttribution("US Census Bureau, GeoNames");
  L.control.scale().addTo(map);
  if (streets) {
    // Leaflet takes a credit as HTML.
    const attribution = make("span", {}, credit).innerHTML;
    L.tileLayer(streets, { maxZoom: MAX_ZOOM, zIndex: 0, attribution, referrerPolicy: "origin" }).addTo(map);
  } else {
    L.tileLayer("outlines/{z}/{x}/{y}.png?names=false", { maxZoom: MAX_ZOOM, zIndex: 2 }).addTo(map);
  }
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
    fillColor: "#d0021b",
    fillOpacity: 1,
    interactive: false,
  });

  const [lat, lon, zoom] = (opened.get("view") ?? "").split(",").map(parseFloat);
  if (Math.abs(lat) <= 90 && Math.abs(lon) <= 180) map.setView([lat, lon], Math.round(zoom) || 11);
  else
    map.fitBounds([
      [south, west],
      [north, east],
    ]);
  /** @param {L.LatLng} position */
  const pick = ({ lat, lng }) => atlas.onPick({ lat: +lat.toFixed(5), lon: +lng.toFixed(5) });
  map.on("click", (event) => pick(event.latlng.wrap()));
  map.on("moveend", () => {
    const { lat, lng } = map.getCenter().wrap();
    remember({ view: [lat.toFixed(4), lng.toFixed(4), map.getZoom()].join() });
    suitTheView();
  });
  byId("atlas").addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target === byId("atlas")) pick(map.getCenter().wrap());
  });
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
  // A plain map has the grid's land, in one colour.
  byId("atlas").classList.toggle("plain", !theme);
  if (theme || !about.map_tiles) cells.addTo(atlas.map);
  else cells.remove();
  fill(
    byId("legend"),
    theme && [
      counting ? countLegend(scale) : channelLegend(theme.channel),
      make("strong", { class: "failure" }, "Some of the map could not be loaded."),
    ],
  );
}

/** @param {string} background @param {string | number} words */
const key = (background, words) =>
  make("span", {}, make("span", { class: "key", style: { background } }), ` ${words}`);

/** @param {string} channel */
function channelLegend(channel) {
  const [closed, open] = state.about.colours.channel;
  return [key(open, `${channel} is available`), key(closed, "closed")];
}

/** @param {Omit<Api.MapView, "labels">} scale */
function countLegend({ fewest, most, colours }) {
  /** @param {number} number */
  const name = (number) =>
    number === most && most < state.about.colours.count.length - 1
      ? `${most} or more`
      : number > fewest
        ? number
        : fewest
          ? `${fewest} or fewer`
          : "none";
  if (colours.length <= MOST_KEYS)
    return ["Channels:", colours.map((each, n) => key(each, name(fewest + n)))];
  const shades = fewest ? colours : colours.slice(1);
  const ramp = make("span", { class: "ramp", style: { background: `linear-gradient(to right, ${shades})` } });
  return [
    "Channels:",
    !fewest && key(colours[0], "none"),
    make("span", {}, `${name(fewest || 1)} `, ramp, ` ${name(most)}`),
  ];
}

/** @param {Api.Position | null} place @param {number | false | null} zoom */
export function mark(place, zoom = null) {
  if (!place) return point.remove();
  point.setLatLng([place.lat, place.lon]).addTo(atlas.map);
  if (zoom) atlas.map.setView([place.lat, place.lon], zoom, { animate: false });
}

/** @param {{ zones?: Api.Zone[], sites?: MapSite[], areas?: Api.Position[][] }} drawing */
export function draw({ zones = [], sites = [], areas = [] } = {}, fit = false) {
  shapes.clearLayers();
  const pane = "shapes";
  /** @param {L.Layer} layer @param {string} words @param {L.TooltipOptions} options */
  const named = (layer, words, options = { sticky: true }) =>
    layer.bindTooltip(make("span", {}, words), options).addTo(shapes);
  for (const zone of zones) {
    const { who, kind, relation } = zone.properties;
    const dashArray = relation === "adjacent" ? "8 6" : null;
    // White around black shows on every colour of the map.
    L.geoJSON(zone, { pane, interactive: false, style: { color: "#fff", weight: 6, fill: false } }).addTo(
      shapes,
    );
    named(
      L.geoJSON(zone, {
        pane,
        style: { color: "#000", weight: 2.5, dashArray, fill: false, className: "zone" },
      }),
      `${who}: ${kind}, ${relation}`,
    );
  }
  for (const corners of areas) {
    L.polygon(
      corners.map(({ lat, lon }) => [lat, lon]),
      { pane, color: "#d0021b", className: "area", interactive: false },
    ).addTo(shapes);
  }
  for (const { lat, lon, name, stands_out: standsOut } of sites) {
    const style = {
      pane,
      radius: 7,
      color: "#fff",
      weight: 2,
      fillColor: standsOut ? "#d0021b" : "#00508c",
      fillOpacity: 1,
    };
    named(L.circleMarker([lat, lon], { ...style, className: "site", bubblingMouseEvents: false }), name, {
      permanent: sites.length <= MOST_SITES_NAMED,
      direction: "bottom",
      offset: [0, 5],
    });
  }
  if (fit && shapes.getLayers().length)
    atlas.map.fitBounds(shapes.getBounds().pad(0.2), { animate: false, maxZoom: 15 });
  if (atlas.map.hasLayer(point)) point.bringToFront();
}
