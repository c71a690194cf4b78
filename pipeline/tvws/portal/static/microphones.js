// The channels for microphones at the chosen place.

import { adjust, held, holdInAddress, inThisTab, note } from "./address.js";
import { awaitAnswer, setAnswer, withdrawAnswer } from "./answer.js";
import { bookHere } from "./booking.js";
import { tokenHelp } from "./fields.js";
import { button, byId, list, make, more, ranges, sentence } from "./page.js";
import { Refusal, ask, download } from "./service.js";
import { ownWarnings, present, state } from "./state.js";
import { predictedSignal, strip } from "./strip.js";
import { attemptOnce } from "./work.js";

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
const fillControls = holdInAddress(byId("equipment"));

const choicesInWords = () =>
  [
    held("licensed") ? "Licensed" : "Unlicensed",
    held("indoors") && "indoors",
    held("mhz") ? `${held("mhz")} MHz` : "any equipment",
    held("count") && `${held("count")} microphones`,
    held("dates") || "next 48 hours",
  ]
    .filter(Boolean)
    .join(" \xb7 ");

/** @param {Visit} visit */
export function prepare({ isNewPage, isNewPlace }) {
  fillControls();
  byId("microphones-chosen").textContent = choicesInWords();
  withdrawAnswer("microphones", !isNewPage && !isNewPlace);
}

/** @param {Visit} visit */
export function show({ signal }) {
  if (!state.place) {
    const prompt =
      "Enter your venue\u2019s town or ZIP code, paste a link to it on a map, or use your position.";
    return setAnswer("microphones", prompt, more("Who may book channels?", tokenHelp()));
  }
  const choices = {
    licensed: Boolean(held("licensed")),
    indoors: Boolean(held("indoors")),
    tunes: held("mhz").trim(),
    count: held("count").trim(),
    dates: held("dates"),
  };
  const given = Object.entries(choices).filter(([, value]) => value);
  const query = { lat: state.place.lat, lon: state.place.lon, at: present(), ...Object.fromEntries(given) };
  awaitAnswer(
    "microphones",
    "Looking",
    async () => {
      if (!/^\d*$/.test(choices.count))
        throw new Refusal("give the microphones as a whole number, such as 24");
      const answer = await ask("v1/microphones", { query, signal });
      return [inBrief(answer), whole(answer, query, signal)];
    },
    signal,
  );
}

/** @param {Api.MicrophoneAnswer} answer */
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

/** @param {Api.MicrophoneAnswer} answer @param {Query} query @param {AbortSignal} signal */
function whole(answer, query, signal) {
  const picked = new Set(
    held("picked")
      .split(",")
      .map(Number)
      .filter((channel) => answer.channels.includes(channel)),
  );
  const inOrder = () => [...picked].sort((a, b) => a - b);
  const byChannel = new Map(answer.spectrum.map((entry) => [entry.channel, entry]));
  const book = make("a", {
    href: "#book",
    class: "button main",
    click: inThisTab(() => bookHere(inOrder())),
  });
  const cells = answer.spectrum.map((entry) => ({
    ...entry,
    look: (answer.licensed ? LOOKS : UNLICENSED_LOOKS)[entry.status],
    grade: entry.status !== "taken" && entry.grade,
  }));
  const shown = make("div", {}, strip(cells, answer.licensed ? KEYS : UNLICENSED_KEYS, { details, signal }));

  function showPicked() {
    book.textContent = picked.size ? `Book ${ranges(inOrder())}` : "Book channels here";
    for (const cell of shown.querySelectorAll(".strip button"))
      cell.classList.toggle("picked", picked.has(+cell.dataset.channel));
  }

  /** @param {number} channel */
  function details(channel) {
    const own = byChannel.get(channel);
    const words = () => (picked.has(channel) ? "Remove from my booking" : "Add to my booking");
    const toggle = button(words(), () => {
      picked.delete(channel) || picked.add(channel);
      note({ picked: inOrder().join() });
      toggle.textContent = words();
      showPicked();
    });
    return [
      own.bookings.length && list(own.bookings.map(({ who, when }) => [make("b", {}, who), `: ${when}`])),
      (answer.licensed || own.status === "taken") && make("p", {}, own.reasons.map(sentence).join(" ")),
      own.caution && make("p", {}, sentence(own.caution)),
      predictedSignal(own),
      answer.licensed && own.status !== "taken" && make("p", {}, toggle),
    ];
  }

  showPicked();
  const saving = make("div", { role: "status" });
  /** @param {string} format @param {string} words */
  function exclusions(format, words) {
    const save = () => download(`exclusions.${format}`, "v1/microphones", { query: { ...query, format } });
    return button(words, () => attemptOnce(saving, "Making the file", save));
  }
  return [
    shown,
    make(
      "p",
      { class: "actions" },
      answer.licensed
        ? answer.channels.length && book
        : button("I have a licence, and want to book", () => adjust({ licensed: true })),
      make("span", { class: "quiet" }, "Tap a channel for its details."),
    ),
    more(
      "All that you may use here",
      list(
        answer.bands.map(
          (band) => `${band.low_mhz}\u2013${band.high_mhz} MHz, at up to ${band.max_mw} mW ${band.measured}`,
        ),
      ),
      answer.indoor_exception && make("p", {}, answer.indoor_exception),
    ),
    more(
      "Exclusions for coordination software",
      make(
        "p",
        { class: "actions" },
        exclusions("fxl", "Shure Wireless Workbench"),
        exclusions("csv", "Sennheiser WSM"),
      ),
      saving,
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
    more(
      "What this rests on",
      list([answer.reading, ...ownWarnings(answer), "Scan on site before the show."]),
    ),
  ];
}
