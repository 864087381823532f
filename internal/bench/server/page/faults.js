import { Failure } from "./api.js";
import { say } from "./language.js";
import { control, find } from "./view.js";

/** @typedef {{ kind: string, on: string, status?: string, delay?: string, answer?: string, skip?: number, times?: number }} Rule */

let forms = 0;

/** The form that arms a fault on one card. */
export class FaultForm {
  /** @param {HTMLElement} form */
  constructor(form) {
    this.form = form;
    forms++;
    for (const field of form.querySelectorAll(".entry")) {
      const input = find(field, "[name]"), id = `fault-${forms}-${input.getAttribute("name")}`;
      find(field, "label").setAttribute("for", (input.id = id));
      input.setAttribute("aria-describedby", (find(field, "p").id = `${id}-remark`));
    }
    form.addEventListener("input", () => this.arrange());
    this.arrange();
  }

  /** Shows the field and the hint that go with the chosen kind. */
  arrange() {
    const kind = control(this.form, "kind").value;
    for (const part of this.form.querySelectorAll("[data-kind]")) part.toggleAttribute("hidden", part.getAttribute("data-kind") !== kind);
    this.clearErrors();
  }

  clearErrors() {
    for (const error of this.form.querySelectorAll(".error")) error.textContent = "";
    for (const input of this.form.querySelectorAll("[aria-invalid]")) input.removeAttribute("aria-invalid");
  }

  /** @returns {Rule} */
  rule() {
    const kind = this.typed("kind"), hasValue = kind === "status" || kind === "delay" || kind === "answer";
    if (hasValue && !this.typed(kind)) throw new Failure({ error: say("This fault needs a value here."), field: kind });
    return { kind, on: this.typed("on"), ...(hasValue && { [kind]: this.typed(kind) }), skip: this.count("skip", 0), times: this.count("times", 1) };
  }

  /** @param {string} name A Chinese input method may type its digits full-width. */
  typed(name) {
    return control(this.form, name).value.normalize("NFKC").trim();
  }

  /**
   * @param {string} name
   * @param {number} least also what an empty field means
   */
  count(name, least) {
    const text = this.typed(name) || String(least), most = 999_999_999;
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new Failure({ error: say("Type a whole number from %d to %d.", least, most), field: name });
  }

  /**
   * Puts an error beside its field, and reports whether it has one here.
   * @param {Failure} failure
   */
  blame({ field, message }) {
    const input = field && control(this.form, field), error = input && input.parentElement?.querySelector(".error");
    if (!input || !error) return false;
    error.textContent = message.replace(new RegExp(`^${field}: `), "");
    input.setAttribute("aria-invalid", "true");
    input.focus();
    return true;
  }

  /** @param {Rule} rule */
  describe({ kind, on, status, delay, answer, skip, times = 1 }) {
    const name = [find(this.form, `option[value="${CSS.escape(kind)}"]`)?.textContent ?? kind, status ?? delay ?? answer].filter(Boolean).join(" ");
    return [name, on || say("any command"), skip && say("Skip %d", skip), times > 1 && `× ${times}`].filter(Boolean).join(" · ");
  }
}
