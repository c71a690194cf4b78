// Asking the service.

import { make } from "./page.js";

// A little over the service's own limits, so that only a service that hangs meets these.
/** @type {Partial<Record<Api.Path, number>>} */
const DEADLINES_S = { "v1/grid": 15, "v1/explain": 125, "v1/microphones": 125, "v1/plan": 215 };
const USUAL_DEADLINE_S = 65;

/**
 * URLSearchParams turns numbers and booleans into text, though its type does not say so.
 * @param {Query} query
 */
export const searchParams = (query) => new URLSearchParams(/** @type {Record<string, string>} */ (query));

// A failure that the visitor is to be told of. Its status is 0 if no answer came.
export class Refusal extends Error {
  /** @param {string} message @param {number} status @param {FormFault[]} faults */
  constructor(message, status = 400, faults = []) {
    super(message);
    this.status = status;
    this.faults = faults;
  }

  get mayPass() {
    return this.status === 0 || this.status === 429 || this.status >= 500;
  }
}

/** @param {Response} response */
async function refusalOf(response) {
  /** @type {{ error?: Api.Fault }} */
  const { error } = await response.json().catch(() => ({}));
  const { message = `the service answered ${response.status}`, fields = [], explanations = [] } = error ?? {};
  return new Refusal(
    message,
    response.status,
    explanations.map((words, index) => [fields[index], words]),
  );
}

/**
 * @template Content
 * @param {Api.Path} path
 * @param {AskOptions} options
 * @param {(response: Response) => Promise<Content>} read
 */
async function send(path, { query, token, method = "GET", body, signal }, read) {
  signal?.throwIfAborted();
  if (token !== undefined && !/^[!-~]+$/.test(token)) {
    throw new Refusal(token ? "that is not a token" : "a token is needed", 401);
  }
  const deadlineS = DEADLINES_S[path] ?? USUAL_DEADLINE_S;
  const request = new AbortController();
  const timer = setTimeout(() => request.abort(), deadlineS * 1e3);
  signal?.addEventListener("abort", () => request.abort());
  try {
    const response = await fetch(query ? `${path}?${searchParams(query)}` : path, {
      method,
      headers: token ? { Authorization: `Bearer ${token}` } : {},
      body: body && JSON.stringify(body),
      signal: request.signal,
    });
    if (!response.ok) throw await refusalOf(response);
    return await read(response);
  } catch (error) {
    signal?.throwIfAborted();
    if (error instanceof Refusal) throw error;
    const isLate = request.signal.aborted;
    throw new Refusal(
      isLate ? `the service did not answer within ${deadlineS} s` : "the service cannot be reached",
      0,
    );
  } finally {
    clearTimeout(timer);
  }
}

/**
 * @template {Api.Path} P
 * @param {P} path
 * @param {AskOptions} options
 * @returns {Promise<Api.AnswerTo<P>>}
 */
export const ask = (path, options = {}) => send(path, options, (response) => response.json());

/** @param {string} name @param {Api.Path} path @param {AskOptions} options */
export async function download(name, path, options) {
  const href = URL.createObjectURL(await send(path, options, (response) => response.blob()));
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60e3);
}

/** @param {string} id @returns {`v1/registrations/${string}`} */
export const registrationPath = (id) => `v1/registrations/${encodeURIComponent(id)}`;
