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
import { ownWarnings, present, state } from "./state.js";
import { predictedSignal, strip } from "./strip.js";

/** @type {Record<Api.MicrophoneStatus, Look>} */
const LOOKS = { no_booking_needed: "free", worth_booking: "open", booked: "at-times", taken: "closed" };
const KEYS = {
  free: "No booking needed",
  open: "Worth booking",
  "at-times": "Booked nearby",
  closed: "Taken by TV or land mobile",
};
const BEST_NAMED = 4;
const begin = latestOnly();

export async function showMicrophones() {
  const signal = begin();
  const [summary, answer] = [byId("microphones-summary"), byId("microphones-answer")];
  draw();
  fill(answer);
  if (!state.place) {
    summary.textContent =
      "Enter your venue\u2019s town or ZIP code, paste a link to it on a map, or use your position.";
    return fill(answer, more("Who may book channels?", tokenHelp()));
  }
  summary.textContent = "Looking\u2026";
  const query = { lat: state.place.lat, lon: state.place.lon, at: present() };
  try {
    const found = await ask("v1/microphones", { query, signal });
    fill(summary, inBrief(found));
    fill(answer, whole(found, query));
  } catch (error) {
    if (!signal.aborted) summary.textContent = sentence(error.message);
  }
}

/** @param {Api.MicrophoneAnswer} found */
function inBrief({ channels, reserved, spectrum }) {
  const unbooked = channels.filter(
    (n) => n >= 14 && spectrum.find((each) => each.channel === n).status !== "booked",
  );
  const uhf = unbooked.length ? unbooked : channels.filter((n) => n >= 14);
  const [band, best] = uhf.length ? ["Best in UHF: ", uhf] : ["None in UHF. Best in VHF: ", channels];
  if (!best.length) return "No TV channel is free for microphones here.";
  return [
    band,
    make("b", {}, best.slice(0, BEST_NAMED).join(", ")),
    `. ${channels.length} usable in all.`,
    reserved.length && ` Reserved for microphones: ${reserved.join(" and ")}.`,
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
    look: LOOKS[each.status],
    grade: each.status !== "taken" && each.grade,
  }));
  const shown = make("div", {}, strip(cells, KEYS, { details }));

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
      make("p", {}, own.reasons.map(sentence).join(" ")),
      own.caution && make("p", {}, sentence(own.caution)),
      predictedSignal(own),
      own.status !== "taken" && make("p", {}, toggle),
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
      found.channels.length && book,
      make("span", { class: "quiet" }, "Tap a channel for its details."),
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
        "They list the channels that are taken. Neither program has been run on these files; check what was imported.",
      ),
    ),
    more("Who may book channels?", tokenHelp()),
    more("What this rests on", list([found.reading, ...ownWarnings(found), "Scan on site before the show."])),
  ];
}
