// A page's answer: a line that sums it up, and the rest beneath.

import { draw } from "./map.js";
import { byId, fill } from "./page.js";
import { blankStrip } from "./strip.js";
import { attempt } from "./work.js";

// Pressing a channel takes the focus from a field, which asks anew. The strip must stay until the click is whole.
let clickOver = Promise.resolve();
addEventListener("mousedown", ({ button, target }) => {
  if (button || !(target instanceof Element && target.closest(".strip"))) return;
  clickOver = new Promise((resolve) =>
    addEventListener("mouseup", () => setTimeout(resolve), { once: true }),
  );
});

/**
 * Takes the last answer away, so that it never stands under a new question.
 * If only a setting has changed its strip stays, blank, to take a click that is already on its way.
 * @param {PageName} page
 * @param {boolean} keepStrip
 */
export function withdrawAnswer(page, keepStrip) {
  const answer = byId(`${page}-answer`);
  const { activeElement } = document;
  if (answer.contains(activeElement) && !activeElement.closest(".strip"))
    byId(`${page}-title`).focus({ preventScroll: true });
  if (keepStrip) {
    answer.ariaBusy = "true";
    blankStrip(answer);
  } else {
    setAnswer(page, null);
    draw();
  }
}

/** @param {PageName} page @param {Child} summary @param {Child} [rest] */
export function setAnswer(page, summary, rest) {
  const answer = byId(`${page}-answer`);
  const { activeElement } = document;
  const focused = answer.contains(activeElement) && activeElement.id;
  fill(byId(`${page}-summary`), summary);
  fill(answer, rest).ariaBusy = null;
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

/**
 * @param {PageName} page
 * @param {string} words
 * @param {() => Promise<[summary: Child, rest: Child]>} job
 * @param {AbortSignal} signal
 */
export function awaitAnswer(page, words, job, signal) {
  async function show() {
    try {
      await clickOver;
      signal.throwIfAborted();
      setAnswer(page, ...(await job()));
    } catch (error) {
      if (!signal.aborted) setAnswer(page, null);
      throw error;
    }
  }
  withdrawAnswer(page, true);
  return attempt(byId(`${page}-summary`), words, show, signal);
}
