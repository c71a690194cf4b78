// The one way to show work in progress, and its failure.

import { button, fill, make, sentence } from "./page.js";
import { Refusal } from "./service.js";

const COUNT_FROM_S = 3;

/**
 * Shows `words` in the element while the job runs, and then the job's failure, if any. The job itself shows its
 * result. Once the signal has aborted, the element belongs to newer work and is left alone.
 * @param {HTMLElement} element
 * @param {string} words
 * @param {() => Promise<unknown>} job
 * @param {AbortSignal} [signal]
 * @param {() => void} [retry] What "Try again" does, if more must follow the job than the job itself.
 */
export async function attempt(
  element,
  words,
  job,
  signal,
  retry = () => attempt(element, words, job, signal),
) {
  const clock = make("span", { "aria-hidden": true });
  const progress = make("span", { class: "working" }, `${words}\u2026`, clock);
  const started = Date.now();
  const timer = setInterval(() => {
    const seconds = Math.round((Date.now() - started) / 1e3);
    clock.textContent = seconds < COUNT_FROM_S ? "" : ` ${seconds} s`;
  }, 1e3);
  // What lies below must not move, since a finger may be coming down on it.
  element.style.minHeight = `${element.offsetHeight}px`;
  fill(element, progress);
  try {
    await job();
  } catch (error) {
    if (!signal?.aborted) fill(element, failure(error, retry));
  } finally {
    clearInterval(timer);
    progress.remove();
    if (!isWorking(element)) element.style.minHeight = "";
  }
}

/** @param {Error} error @param {() => void} retry */
function failure(error, retry) {
  if (!(error instanceof Refusal)) {
    reportError(error);
    return make("span", { class: "error" }, "This page met a fault of its own. Reload it.");
  }
  return [
    make("span", { class: "error" }, sentence(error.message)),
    error.mayPass && [" ", button("Try again", retry)],
  ];
}

/** @param {HTMLElement} element */
const isWorking = (element) => Boolean(element.querySelector(".working"));

/**
 * For a button's job, which a second press must not start again.
 * @type {typeof attempt}
 */
export const attemptOnce = async (element, ...rest) => {
  if (!isWorking(element)) await attempt(element, ...rest);
};

/**
 * Returns an element that will hold what the job gives.
 * @param {string} words
 * @param {() => Promise<Child>} job
 * @param {AbortSignal} signal
 */
export function whenReady(words, job, signal) {
  const element = make("div", { role: "status" });
  attempt(element, words, async () => fill(element, await job()), signal);
  return element;
}

/**
 * Returns a function that starts the job only once, unless it has failed.
 * @template Result
 * @param {() => Promise<Result>} job
 */
export function shared(job) {
  /** @type {Promise<Result> | null} */
  let running = null;
  return () =>
    (running ??= job().catch((error) => {
      running = null;
      throw error;
    }));
}

// Returns a function that starts a question and drops the one before it, whose answer must not be shown.
export function latestOnly() {
  /** @type {AbortController} */
  let asking;
  return () => {
    asking?.abort();
    asking = new AbortController();
    return asking.signal;
  };
}
