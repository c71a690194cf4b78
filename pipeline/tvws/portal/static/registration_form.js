// The steps of any registration, new or changed: fill in, review, confirm. The service does the checking.
//
// The address holds the step, and the id of what is being changed. The draft holds only what differs from the stored
// registration, so an edit sends nothing that was not touched.

import { adjust, go, held, link } from "./address.js";
import { draftOf, saveDraft, savedToken } from "./drafts.js";
import {
  NEEDED,
  TOKEN,
  boxOf,
  complain,
  contactFields,
  faultsOf,
  field,
  showFaults,
  tokenHelp,
  verdict,
} from "./fields.js";
import { button, byId, fill, make, sentence } from "./page.js";
import { Refusal, ask, registrationPath } from "./service.js";
import { loadGrid } from "./state.js";
import { attempt, attemptOnce } from "./work.js";

// A second registration is most likely the same person's.
const KEPT_FOR_THE_NEXT = ["call_sign", ...contactFields(true).map(({ name }) => name)];

export class RegistrationForm {
  /** @type {Api.OwnRegistration | null} */
  record = null; // that is being changed
  /** @type {Values} */
  #stored = {}; // the controls' values before anything was typed
  /** @type {Checked | null} */
  #checked = null; // on its way from the form to the review
  /** @type {FormFault[]} */
  #faults = []; // on their way back
  /** @type {AbortSignal} */
  #signal;
  #shownStep = "";

  /** @param {"book" | "site"} page @param {FormDesign} design */
  constructor(page, design) {
    this.page = page;
    this.design = design;
    this.form = byId(page);
    this.stage = byId(`${page}-review`);
    this.help = make("div");
    const submit = make("button", { class: "main" }, design.words.check);
    fill(this.form, this.help, design.elements, field(this.form, TOKEN), submit, verdict());
    this.blank = this.values;
    for (const type of ["input", "change"]) this.form.addEventListener(type, (event) => this.#onInput(event));
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      attemptOnce(this.form.querySelector(".verdict"), "Checking", () => this.#submit(), this.#signal);
    });
  }

  get #controls() {
    const named = [...this.form.querySelectorAll("[name]:not(fieldset)")];
    return named.filter((control) => control.name !== "token" && control.type !== "file");
  }

  /** @returns {Values} */
  get values() {
    return Object.fromEntries(
      this.#controls.map(({ name, type, checked, value }) => [
        name,
        type === "checkbox" && !checked ? "" : value,
      ]),
    );
  }

  set values(values) {
    for (const control of this.#controls) {
      if (control.type === "checkbox") control.checked = Boolean(values[control.name]);
      else control.value = values[control.name];
    }
  }

  get #changes() {
    return Object.fromEntries(
      Object.entries(this.values).filter(([name, value]) => value !== this.#stored[name]),
    );
  }

  get #draftName() {
    return this.record ? `${this.page} ${this.record.id}` : this.page;
  }

  /** @param {Event} event */
  #onInput({ type, target }) {
    const control = /** @type {HTMLInputElement} */ (target);
    // A fault is about what was typed before.
    if (type === "input" && control.ariaInvalid) complain(this.form, control.name);
    saveDraft(this.#draftName, this.#changes);
  }

  /** @param {Visit} visit */
  prepare({ isNewPage }) {
    const step = `${held("id")} ${held("step")}`;
    if (isNewPage) this.record = null; // It may have changed meanwhile.
    if (isNewPage || step !== this.#shownStep) this.form.hidden = true;
    this.#shownStep = step;
    fill(this.stage);
  }

  /**
   * `onFilled` is called once the controls hold the draft.
   * @param {Visit} visit
   * @param {() => void} onFilled
   */
  show({ signal }, onFilled) {
    this.#signal = signal;
    const id = held("id");
    const step = held("step");
    const { words } = this.design;
    byId(`${this.page}-title`).textContent = id && step !== "done" ? `Change ${id}` : words.title;
    const showStep = async () => {
      if (id !== (this.record?.id ?? "")) this.record = id ? await this.#fetch(id) : null;
      this.#restore();
      this.form.hidden = step === "review" || Boolean(step === "done" && this.record);
      onFilled();
      if (step === "review") await this.#showReview();
      else if (this.form.hidden) this.#showDone();
      else showFaults(this.form, this.#faults.splice(0));
    };
    return attempt(byId(`${this.page}-work`), step === "review" ? "Checking" : "Loading", showStep, signal);
  }

  /** @param {string} id */
  async #fetch(id) {
    try {
      const record = await ask(registrationPath(id), { token: savedToken(), signal: this.#signal });
      if (!this.design.canChange(record)) throw new Refusal(`${id} cannot be changed on this page`);
      return record;
    } catch (error) {
      if (error.status === 401)
        fill(
          this.stage,
          tokenHelp({ whoMay: false }),
          make("p", {}, "Enter it under ", link("My bookings", "mine"), ", and come back."),
        );
      throw error;
    }
  }

  #restore() {
    const { record, form } = this;
    // A line of text cannot hold the line breaks of an address.
    const texts = Object.entries(record?.forms[0] ?? {}).map(([name, value]) => [
      name,
      String(value).replaceAll("\n", ", "),
    ]);
    this.values = {
      ...this.blank,
      ...Object.fromEntries(texts),
      ...(record && this.design.valuesOf(record)),
    };
    this.#stored = this.values;
    this.values = { ...this.#stored, ...draftOf(this.#draftName) };
    const isChanged = record && Object.keys(this.#changes).length;
    form.elements.token.value = savedToken();
    fill(
      this.help,
      !savedToken() && tokenHelp({ whoMay: this.page === "book" }),
      isChanged && this.#discarding(),
    );
    fill(form.querySelector(".verdict"));
  }

  #discarding() {
    const discard = () => {
      saveDraft(this.#draftName, {});
      adjust({});
    };
    return make(
      "p",
      { class: "help actions" },
      "This shows changes that you have not confirmed.",
      button("Discard them", discard),
    );
  }

  async #submit() {
    try {
      this.#checked = await this.#check();
    } catch (error) {
      if (!faultsOf(error).length) throw error;
      return showFaults(this.form, faultsOf(error));
    }
    go({ step: "review" });
  }

  /**
   * A dry run. Its refusal has every fault, this page's and the service's, each under the name of its control.
   * @returns {Promise<Checked>}
   */
  async #check() {
    const { record, form, design } = this;
    const values = this.values;
    const touched = record ? Object.keys(this.#changes) : Object.keys(values);
    const { body, faults, unread } = await design.request(touched, this.#signal);
    for (const name of design.texts) {
      if (boxOf(form, name).hidden) continue;
      if (touched.includes(name)) body[name] = values[name].trim();
      if (form.elements[name].required && !values[name].trim()) {
        faults.push([name, NEEDED]);
        unread.push(name);
      }
    }
    const options = { method: "POST", token: savedToken(), body, signal: this.#signal };
    try {
      const outcome = await ask(
        `${record ? registrationPath(record.id) : "v1/registrations"}/check`,
        options,
      );
      faults.push(...this.#besideControls(design.objections?.(outcome) ?? []));
      if (!faults.length) return { body, outcome };
    } catch (error) {
      if (!faultsOf(error).length) throw error;
      faults.push(...this.#besideControls(faultsOf(error).filter(([name]) => !unread.includes(name))));
    }
    throw new Refusal("the form has faults", 422, faults);
  }

  /** @param {FormFault[]} faults @returns {FormFault[]} */
  #besideControls(faults) {
    return faults.map(([name, words]) => [this.design.controlFor(name), words]);
  }

  /** @param {import("./service.js").Refusal} error */
  #backToFormOrThrow(error) {
    if (this.#signal.aborted || !faultsOf(error).length) throw error;
    this.#faults = this.#besideControls(faultsOf(error));
    adjust({ step: null });
  }

  async #showReview() {
    let checked = this.#checked;
    this.#checked = null;
    try {
      checked ??= await this.#check();
    } catch (error) {
      return this.#backToFormOrThrow(error);
    }
    const { outcome, body } = checked;
    const { words } = this.design;
    const work = make("div", { role: "status" });
    const confirm = () => attemptOnce(work, "Sending", () => this.#send(body));
    const already = this.record
      ? "Nothing differs from what is registered."
      : `You have this already, as ${outcome.id}.`;
    this.#showStage(
      make(
        "p",
        {},
        outcome.unchanged
          ? already
          : `Nothing is ${this.record ? "changed" : words.done} yet. ${words.effect}`,
      ),
      this.design.review(outcome, this.#signal),
      make(
        "p",
        { class: "actions" },
        outcome.unchanged
          ? link("My bookings", "mine", {}, { class: "button" })
          : button(this.record ? "Confirm the change" : words.confirm, confirm, { class: "main" }),
        button("Go back", () => history.back()),
      ),
      work,
    );
  }

  /**
   * Leaving the page does not stop it, since the service may have acted already.
   * @param {object} body
   */
  async #send(body) {
    const { record } = this;
    const signal = this.#signal;
    const draftName = this.#draftName;
    const kept = record
      ? []
      : Object.entries(this.#changes).filter(([name]) => KEPT_FOR_THE_NEXT.includes(name));
    const options = { method: record ? "PATCH" : "POST", token: savedToken(), body };
    try {
      const made = await ask(record ? registrationPath(record.id) : "v1/registrations", options);
      saveDraft(draftName, Object.fromEntries(kept));
      loadGrid().catch(() => {}); // so that no answer from before is used again
      if (signal.aborted) return;
      this.record = made;
      adjust({ step: "done", id: made.id, picked: null });
    } catch (error) {
      if (error.status === 0)
        error.message += ". It may have been registered all the same; it is safe to try again";
      this.#backToFormOrThrow(error);
    }
  }

  #showDone() {
    const { record, design } = this;
    const standing =
      record.state === "in force" ? "It is protected from now on." : `It is now ${record.state}.`;
    const lead = record.version > 1 ? "Changed " : `${sentence(design.words.done).slice(0, -1)} as `;
    this.#showStage(
      make(
        "div",
        { class: "done" },
        make("p", {}, lead, make("b", {}, record.id), `. ${standing}`),
        design.summary(record),
      ),
      make(
        "p",
        { class: "actions" },
        design.mapLink(record),
        link("Correct it", this.page, { id: record.id }, { class: "button" }),
        link("My bookings", "mine", {}, { class: "button" }),
      ),
    );
  }

  /** @param {...Child} children */
  #showStage(...children) {
    fill(this.stage, ...children).focus({ preventScroll: true });
    byId(`${this.page}-title`).scrollIntoView({ block: "nearest" });
  }
}
