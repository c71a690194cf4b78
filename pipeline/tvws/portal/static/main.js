// Which page is shown. The map's state is in the query, and the page's name in the fragment.

import { byId } from "./page.js";
import { showForm } from "./forms.js";
import { showMine } from "./mine.js";
import { chosenPlace, showMap } from "./place.js";
import { showStatus } from "./status.js";

const PAGES = {
  map: showMap,
  book: () => showForm("book", chosenPlace()),
  site: () => showForm("site", chosenPlace()),
  mine: showMine,
  status: showStatus,
};

function route(event) {
  const name = Object.keys(PAGES).find((each) => `#${each}` === location.hash) ?? "map";
  for (const each of Object.keys(PAGES)) {
    const link = document.querySelector(`nav a[href="#${each}"]`);
    byId(`page-${each}`).hidden = each !== name;
    link.ariaCurrent = each === name ? "page" : null;
    if (each === name) document.title = `${link.textContent} – TV white space`;
  }
  if (event) byId(`${name}-title`)?.focus();
  PAGES[name]();
}

addEventListener("hashchange", route);
route();
