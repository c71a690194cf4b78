// Names on the map, the most important first, leaving out any that would crowd another.

import { make } from "./page.js";

const LETTER_PIXELS = 7.5;
const HEIGHT_PIXELS = 34;
const GAP_PIXELS = 30;
const PIXELS_A_NAME = 14000; // of the map's area

/** @param {L.Map} map @param {L.LayerGroup} layer @param {Api.MapLabel[]} labels */
export function drawTowns(map, layer, labels) {
  layer.clearLayers();
  const size = map.getSize();
  const middle = map.getCenter().lng;
  /** @type {{ x: number, y: number, half: number }[]} */
  const taken = [];
  for (const { name, lat, lon, is_zip_code: isZip } of labels) {
    // The map runs on past 180 degrees.
    /** @type {L.LatLngTuple} */
    const place = [lat, lon + 360 * Math.round((middle - lon) / 360)];
    const { x, y } = map.latLngToContainerPoint(place);
    const half = (name.length * LETTER_PIXELS + GAP_PIXELS) / 2;
    /** @param {(typeof taken)[number]} other */
    const crowds = (other) =>
      Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < HEIGHT_PIXELS;
    const isCutOff =
      Math.min(x, size.x - x) < half - GAP_PIXELS / 2 || Math.min(y, size.y - y) < HEIGHT_PIXELS;
    if (isCutOff || taken.length > (size.x * size.y) / PIXELS_A_NAME || taken.some(crowds)) continue;
    taken.push({ x, y, half });
    // Just above its point, which the chosen place's mark may cover.
    const icon = L.divIcon({
      html: make("span", {}, name),
      className: `town${isZip ? " zip" : ""}`,
      iconSize: [0, 0],
      iconAnchor: [0, map.getZoom() > 8 ? 17 : 0],
    });
    L.marker(place, { icon, interactive: false, keyboard: false }).addTo(layer);
  }
}
