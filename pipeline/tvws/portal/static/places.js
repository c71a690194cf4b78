// Points and areas: reading them from a field, and a little geometry.

import { coordinates } from "./page.js";
import { placesCalled } from "./search.js";
import { Refusal } from "./service.js";

const METRES_A_DEGREE = 111195;

/** @param {string} text @returns {Api.Position | null} */
export function plainPoint(text) {
  const [, lat, lon] = /^\s*(-?\d+(?:\.\d+)?)[,\s]\s*(-?\d+(?:\.\d+)?)\s*$/.exec(text) ?? [];
  return Math.abs(+lat) <= 90 && Math.abs(+lon) <= 180 ? { lat: +lat, lon: +lon } : null;
}

// The refusal of a town or the like, where one spot is needed.
export class NotOneSpot extends Refusal {
  /** @param {Api.PlaceFound} place */
  constructor(place) {
    super(`${place.name} is not one spot`);
    this.place = place;
  }
}

/**
 * Reads coordinates in any notation, or a link with a pin.
 * @param {string} text
 * @param {AbortSignal} [signal]
 * @returns {Promise<Api.Position>}
 */
export async function readPoint(text, signal) {
  const [place] = await placesCalled(text.trim(), signal);
  if (place.name) throw new NotOneSpot(place);
  return { lat: place.lat, lon: place.lon };
}

/** @param {Api.Position} one @param {Api.Position} other */
export const metresBetween = (one, other) => L.latLng(one.lat, one.lon).distanceTo([other.lat, other.lon]);

/** @param {Api.Position} corner @param {Api.Position} opposite */
export const rectangle = (corner, opposite) => [
  corner,
  { lat: corner.lat, lon: opposite.lon },
  opposite,
  { lat: opposite.lat, lon: corner.lon },
];

/** @param {Api.Position[]} corners */
export const isRectangle = (corners) =>
  corners.length === 4 &&
  rectangle(corners[0], corners[2]).map(coordinates).join() === corners.map(coordinates).join();

/** @param {Api.Position} middle @param {number} sideM */
export function square({ lat, lon }, sideM) {
  const halfHeight = sideM / 2 / METRES_A_DEGREE;
  const halfWidth = halfHeight / Math.cos((lat * Math.PI) / 180);
  return rectangle(
    { lat: lat + halfHeight, lon: lon - halfWidth },
    { lat: lat - halfHeight, lon: lon + halfWidth },
  );
}

/** @param {Api.Position[]} corners @returns {Api.Position} */
export function middleOf(corners) {
  const { lat, lng } = L.latLngBounds(corners.map((corner) => [corner.lat, corner.lon])).getCenter();
  return { lat: +lat.toFixed(6), lon: +lng.toFixed(6) };
}
