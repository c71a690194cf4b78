// The channels for microphones at the chosen place.

import { tokenHelp } from "./fields.js";
import { draw } from "./map.js";
import {
  ask,
  button,
  byId,
  fill,
  latestOnly,
  list,
  make,
  more,
  ranges,
  searchParams,
  sentence,
} from "./page.js";
import { opened, ownWarnings, present, remember, state } from "./state.js";
import { predictedSignal, strip } from "./strip.js";

/** @type {Record<Api.MicrophoneStatus, Look>} */
const LOOKS = { no_booking_needed: "free", worth_booking: "open", booked: "at-times", taken: "closed" };
const KEYS = {
  free: "No booking needed",
  open: "Worth booking",
  "at-times": "Booked nearby",
  closed: "Taken by TV or another service",
};
// An unlicensed user cannot book, so it is all one whether a white space device may use a channel.
/** @type {typeof LOOKS} */
const UNLICENSED_LOOKS = { ...LOOKS, worth_booking: "free" };
const UNLICENSED_KEYS = { free: "Usable", "at-times": "In use by a licensee", closed: KEYS.closed };
const BEST_NAMED = 4;
const FIRST_UHF = 14;
const begin = latestOnly();
const form = byId("equipment");
const boxes = ["licensed", "indoors"].map((name) => form.elements[name]);
const fields = ["mhz", "count", "dates"].map((name) => form.elements[name]);

for (const box of boxes) box.checked = opened.has(box.name);
for (const field of fields) field.value = opened.get(field.name) ?? "";
form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("change", () => {
  remember(chosen());
  showMicrophones();
});

/** @returns {Query} */
const chosen = () =>
  Object.fromEntries([
    ...boxes.map((box) => [box.name, box.checked]),
    ...fields.map((field) => [field.name, field.value.trim()]),
  ]);

/** @param {Query} choices */
const inWords = ({ licensed, indoors, mhz, count, dates }) =>
  [
    licensed ? "Licensed" : "Unlicensed",
    indoors && "indoors",
    mhz ? `${mhz} MHz` : "any equipment",
    count && `${count} microphones`,
    dates || "next 48 hours",
  ]
    .filter(Boolean)
    .join(" \xb7 ");

export async function showMicrophones() {
  const signal = begin();
  const [summary, answer] = [byId("microphones-summary"), byId("microphones-answer")];
  draw();
  fill(answer);
  byId("microphones-chosen").textContent = inWords(chosen());
  if (!state.place) {
    summary.textContent =
      "Enter your venue\u2019s town or ZIP code, paste a link to it on a map, or use your position.";
    return fill(answer, more("Who may book channels?", tokenHelp()));
  }
  summary.textContent = "Looking\u2026";
  const { mhz: tunes, ...others } = chosen();
  const given = Object.entries({ tunes, ...others }).filter(([, value]) => value);
  const query = { lat: state.place.lat, lon: state.place.lon, at: present(), ...Object.fromEntries(given) };
  try {
    const found = await ask("v1/microphones", { query, signal });
    fill(summary, inBrief(found));
    fill(answer, whole(found, query));
  } catch (error) {
    if (!signal.aborted) summary.textContent = sentence(error.message);
  }
}

function asLicensee() {
  form.elements.licensed.checked = true;
  form.dispatchEvent(new Event("change"));
}

/** @param {Api.MicrophoneAnswer} found */
function inBrief({ channels, reserved, spectrum, bands, fit }) {
  const usable = channels.map((channel) => spectrum.find((entry) => entry.channel === channel));
  const allUhf = usable.filter((entry) => entry.channel >= FIRST_UHF);
  const unbooked = allUhf.filter((entry) => entry.status !== "booked");
  const uhf = unbooked.length ? unbooked : allUhf;
  const [heading, best] = uhf.length ? ["Best in UHF: ", uhf] : ["None in UHF. Best in VHF: ", usable];
  const named = best
    .slice(0, BEST_NAMED)
    .flatMap((entry, index) => [
      index && ", ",
      make("b", {}, String(entry.channel)),
      ` (${entry.low_mhz}\u2013${entry.high_mhz} MHz, ${Math.round(entry.tv_signal_dbm)} dBm)`,
    ]);
  const beside = bands.filter((band) => !spectrum.some((entry) => entry.high_mhz > band.low_mhz));
  return [
    best.length ? heading : "No TV channel is usable here.",
    ...named,
    best.length && `. ${channels.length} usable in all.`,
    beside.length && ` Also ${beside.map((band) => `${band.low_mhz}\u2013${band.high_mhz}`).join(", ")} MHz.`,
    reserved.length && ` Reserved for microphones: ${reserved.join(" and ")}.`,
    fit && ` ${fit.words}`,
  ];
}

/** @param {Api.MicrophoneAnswer} found @param {Query} query */
function whole(found, query) {
  const picked = state.pickedChannels;
  const byChannel = new Map(found.spectrum.map((each) => [each.channel, each]));
  for (const channel of picked) if (!found.channels.includes(channel)) picked.delete(channel);
  const book = make("a", { href: "#book", class: "button main" });
  const cells = found.spectrum.map((each) => ({
    ...each,
    look: (found.licensed ? LOOKS : UNLICENSED_LOOKS)[each.status],
    grade: each.status !== "taken" && each.grade,
  }));
  const shown = make("div", {}, strip(cells, found.licensed ? KEYS : UNLICENSED_KEYS, { details }));

  function showPicked() {
    book.textContent = picked.size
      ? `Book ${ranges([...picked].sort((a, b) => a - b))}`
      : "Book channels here";
    for (const each of shown.querySelectorAll(".strip button"))
      each.classList.toggle("picked", picked.has(+each.dataset.channel));
  }

  /** @param {number} channel */
  function details(channel) {
    const own = byChannel.get(channel);
    const words = () => (picked.has(channel) ? "Remove from my booking" : "Add to my booking");
    const toggle = button(words(), () => {
      picked.delete(channel) || picked.add(channel);
      toggle.textContent = words();
      showPicked();
    });
    return [
      own.bookings.length && list(own.bookings.map((each) => [make("b", {}, each.who), `: ${each.when}`])),
      (found.licensed || own.status === "taken") && make("p", {}, own.reasons.map(sentence).join(" ")),
      own.caution && make("p", {}, sentence(own.caution)),
      predictedSignal(own),
      found.licensed && own.status !== "taken" && make("p", {}, toggle),
    ];
  }

  showPicked();
  /** @param {string} format @param {string} words */
  const exclusions = (format, words) =>
    make(
      "a",
      { href: `v1/microphones?${searchParams({ ...query, format })}`, class: "button", download: "" },
      words,
    );
  return [
    shown,
    make(
      "p",
      { class: "actions" },
      found.licensed
        ? found.channels.length && book
        : button("I have a licence, and want to book", asLicensee),
      make("span", { class: "quiet" }, "Tap a channel for its details."),
    ),
    more(
      "All that you may use here",
      list(
        found.bands.map(
          (band) => `${band.low_mhz}\u2013${band.high_mhz} MHz, at up to ${band.max_mw} mW ${band.measured}`,
        ),
      ),
      found.indoor_exception && make("p", {}, found.indoor_exception),
    ),
    more(
      "Exclusions for coordination software",
      make(
        "p",
        { class: "actions" },
        exclusions("fxl", "Shure Wireless Workbench"),
        exclusions("csv", "Sennheiser WSM"),
      ),
      make(
        "p",
        { class: "quiet" },
        "They exclude all of 54\u2013806 MHz that you may not use or cannot tune. ",
        "They do not exclude channels that are only noisy, or booked by others, ",
        "and say nothing of other frequencies or of intermodulation. ",
        "Neither program has been run on these files; check what was imported.",
      ),
    ),
    more("Who may book channels?", tokenHelp()),
    more("What this rests on", list([found.reading, ...ownWarnings(found), "Scan on site before the show."])),
  ];
}
