// A path from the side: the ground, the line of sight, and the first Fresnel zone around it.

import { key } from "./legend.js";
import { fill, make } from "./page.js";

// In the drawing's own units. Its labels lie to the left of the plot, and beneath it.
const WIDTH = 340;
const HEIGHT = 150;
const PLOT = { left: 48, right: 336, top: 6, bottom: 130 };
const GROUND = "#d9cdb4";
const ZONE = "#1f6fb240";

/** @param {string} tag @param {Record<string, string | number>} attributes @param {...Child} children */
function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  return fill(element, ...children);
}

/** @param {Api.PathProfile} profile */
export function profileDrawing({
  clearance,
  distance_km: distances,
  ground_m: ground,
  sight_m: sight,
  fresnel_m: radii,
}) {
  const above = sight.map((height, index) => height + radii[index]);
  const below = sight.map((height, index) => height - radii[index]);
  const lowest = Math.floor(Math.min(...ground, ...below)) - 2;
  const highest = Math.ceil(Math.max(...ground, ...above)) + 2;
  const lengthKm = distances.at(-1);
  const { left, right, top, bottom } = PLOT;
  /** @param {number[]} heights */
  const points = (heights) =>
    heights.map((height, index) => [
      left + ((right - left) * distances[index]) / (lengthKm || 1),
      bottom - ((bottom - top) * (height - lowest)) / (highest - lowest),
    ]);
  /** @param {string} text @param {number} x @param {number} y @param {string} anchor */
  const label = (text, x, y, anchor) => svg("text", { x, y, "text-anchor": anchor }, text);
  const land = points(ground);
  const line = points(sight);
  return [
    svg(
      "svg",
      {
        class: "profile",
        viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
        role: "img",
        "aria-label": `Profile of the path, which is ${clearance}`,
      },
      svg("polygon", {
        points: [[left, bottom], ...land, [right, bottom]].join(" "),
        fill: GROUND,
        stroke: "#6b5a36",
      }),
      svg("polygon", { points: [...points(above), ...points(below).reverse()].join(" "), fill: ZONE }),
      // One line runs up the tower, along the line of sight, and down the customer's mast.
      svg("polyline", {
        points: [land[0], line[0], line.at(-1), land.at(-1)].join(" "),
        fill: "none",
        stroke: "#000",
      }),
      label(`${highest} m`, left - 4, top + 8, "end"),
      label(`${lowest} m`, left - 4, bottom, "end"),
      label("Tower", left, HEIGHT - 5, "start"),
      label(`Customer, ${lengthKm.toFixed(1)} km`, right, HEIGHT - 5, "end"),
    ),
    make(
      "p",
      { class: "keys" },
      key(GROUND, "Ground, with the earth\u2019s bulge"),
      key("#000", "Line of sight", "line"),
      key(ZONE, "Fresnel zone"),
    ),
    make("p", {}, "The line of sight is ", make("b", {}, clearance), ", leaving out trees and buildings."),
  ];
}
