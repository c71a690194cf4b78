// The map itself: tiles, legend, the chosen point and the zones around it.

import { byId, make } from "./page.js";

const MAX_ZOOM = 17;

export class Atlas {
  constructor(onPick, onMove) {
    const animated = !matchMedia("(prefers-reduced-motion: reduce)").matches;
    this.map = L.map("map", {
      minZoom: 2, maxZoom: MAX_ZOOM, worldCopyJump: true, zoomAnimation: animated, fadeAnimation: false,
    });
    this.map.attributionControl.setPrefix("Leaflet").addAttribution("Outlines: US Census Bureau");
    L.control.scale({ position: "bottomright" }).addTo(this.map);
    this.grid = L.tileLayer("", { maxZoom: MAX_ZOOM, maxNativeZoom: 13, className: "cells", zIndex: 1 });
    this.grid.on("tileerror", () => byId("legend").classList.add("failed"));
    this.grid.on("loading", () => byId("legend").classList.remove("failed"));
    L.tileLayer("outlines/{z}/{x}/{y}.png", { maxZoom: MAX_ZOOM, zIndex: 2 }).addTo(this.map);
    this.zones = L.featureGroup().addTo(this.map);
    this.point = L.circleMarker([0, 0], {
      radius: 6, color: "#000", weight: 2, fillColor: "#fff", fillOpacity: 1, interactive: false,
    });
    this.map.on("click", (event) => onPick(event.latlng.wrap()));
    this.map.on("moveend", onMove);
    byId("map").addEventListener("keydown", (event) => {
      if (event.key === "Enter" && event.target === byId("map")) onPick(this.map.getCenter().wrap());
    });
  }

  paint(about, { device, at, channel }) {
    const query = new URLSearchParams({ device, at, generation: about.generation, ...(channel && { channel }) });
    this.grid.setUrl(`tiles/{z}/{x}/{y}.png?${query}`).addTo(this.map);
    byId("legend").replaceChildren(
      ...(channel ? channelLegend(about, channel) : countLegend(about)),
      make("span", {}, key("var(--unserved)"), " not served"),
      make("strong", { class: "failure" }, "Some of the map could not be loaded."),
    );
  }

  mark(place) {
    this.point.setLatLng([place.lat, place.lon]).addTo(this.map);
  }

  draw(features, fit) {
    this.zones.clearLayers();
    for (const zone of features) {
      const { who, kind, relation } = zone.properties;
      const dashArray = relation === "adjacent" ? "8 6" : null;
      // White around black shows on every colour of the map.
      L.geoJSON(zone, { interactive: false, style: { color: "#fff", weight: 6, fill: false } }).addTo(this.zones);
      L.geoJSON(zone, { style: { color: "#000", weight: 2.5, dashArray, fill: false, className: "zone" } })
        .bindTooltip(make("span", {}, `${who}: ${kind}, ${relation}`), { sticky: true })
        .addTo(this.zones);
    }
    if (fit && features.length) this.map.fitBounds(this.zones.getBounds().pad(0.15), { animate: false });
    this.point.bringToFront();
  }
}

const key = (background) => make("span", { class: "key", style: { background } });

function channelLegend(about, channel) {
  const [closed, open] = about.colours.channel;
  return [make("span", {}, key(open), ` ${channel} is available`), make("span", {}, key(closed), " closed")];
}

function countLegend(about) {
  const [none, ...shades] = about.colours.count;
  const ramp = make("span", { class: "ramp", style: { background: `linear-gradient(to right, ${shades})` } });
  return [make("span", {}, key(none), " none"), make("span", {}, "1 ", ramp, ` ${shades.length} channels`)];
}
