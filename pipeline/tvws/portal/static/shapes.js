// What is drawn over the map: zones, booked areas, sites, and the links between them.

import { key } from "./legend.js";
import { make } from "./page.js";

export const RED = "#d0021b";
const BLUE = "#00508c";
const ORANGE = "#d55e00";
const MOST_SITES_NAMED = 8;
const FINGER_PIXELS = 18;
const pane = "shapes";
/** @type {Record<MapSite["look"], { colour: string, words: string }>} */
const LOOKS = {
  tower: { colour: "#1b1f23", words: "Tower" },
  reached: { colour: BLUE, words: "Reached" },
  unreached: { colour: ORANGE, words: "Not reached" },
  site: { colour: BLUE, words: "Site" },
  limiting: { colour: ORANGE, words: "Limits the channels most" },
  unplanned: { colour: "#767f89", words: "Not planned" },
  booked: { colour: RED, words: "Your booking" },
};

/**
 * Returns the keys for the legend.
 * @param {L.FeatureGroup} layer
 * @param {Drawing} drawing
 */
export function drawShapes(layer, { zones = [], areas = [], links = [], sites = [] }) {
  layer.clearLayers();
  const shapes = [
    ...zones.flatMap(zoneShapes),
    ...areas.map((corners) =>
      L.polygon(corners.map(latLng), { pane, color: RED, className: "area", interactive: false }),
    ),
    ...links.flatMap(linkShapes),
    ...sites.map((site) => siteShape(site, !links.length && sites.length <= MOST_SITES_NAMED)),
  ];
  for (const shape of shapes) shape.addTo(layer);
  return [
    Object.entries(LOOKS).map(
      ([look, { colour, words }]) => sites.some((site) => site.look === look) && key(colour, words, "dot"),
    ),
    zones.length && key("#000", "Edge of a protected zone", "line"),
  ];
}

/** @param {Partial<Api.Position>} position */
const latLng = ({ lat, lon }) => L.latLng(lat, lon);
// Leaflet would take a text as HTML.
/** @param {string} words */
const asText = (words) => make("span", {}, words);

/** @param {Api.Zone} zone */
function zoneShapes(zone) {
  const { who, kind, relation } = zone.properties;
  const style = {
    color: "#000",
    weight: 2.5,
    dashArray: relation === "adjacent" ? "8 6" : null,
    fill: false,
    className: "zone",
  };
  // White around black shows on every colour of the map.
  return [
    L.geoJSON(zone, { pane, interactive: false, style: { color: "#fff", weight: 6, fill: false } }),
    L.geoJSON(zone, { pane, style }).bindTooltip(asText(`${who}: ${kind}, ${relation}`), { sticky: true }),
  ];
}

/** @param {MapLink} link */
function linkShapes({ ends, look, isChosen, onTap }) {
  const line = ends.map(latLng);
  const style = {
    color: LOOKS[look].colour,
    weight: isChosen ? 4 : 2,
    dashArray: look === "unreached" ? "4 7" : null,
  };
  // The wider line takes the tap, and shows only around the chosen link.
  const wide = {
    color: "#f0e442",
    weight: FINGER_PIXELS,
    opacity: isChosen ? 0.7 : 0,
    bubblingMouseEvents: false,
  };
  return [
    L.polyline(line, { pane, ...wide }).on("click", onTap),
    L.polyline(line, { pane, ...style, className: `link ${look}`, interactive: false }),
  ];
}

/** @param {MapSite} site @param {boolean} isNamed */
function siteShape(site, isNamed) {
  const isTower = site.look === "tower";
  const marker = L.circleMarker(latLng(site), {
    pane,
    radius: isTower ? 9 : 7,
    color: "#fff",
    weight: 2,
    fillColor: LOOKS[site.look].colour,
    fillOpacity: 1,
    className: `site ${site.look}`,
    bubblingMouseEvents: false,
  });
  if (site.onTap) marker.on("click", site.onTap);
  return marker.bindTooltip(asText(site.name), {
    permanent: isTower || isNamed,
    direction: "bottom",
    offset: [0, 5],
    className: isTower ? "tower-name" : "",
  });
}
