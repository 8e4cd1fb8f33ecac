// Only the newest request of a panel may draw in it.

import { ApiError } from "./api.js";
import { fill, problem } from "./dom.js";

export class Latest {
  #controller = new AbortController();
  #panel;

  constructor(panel) {
    this.#panel = panel;
  }

  cancel() {
    this.#controller.abort();
    this.#panel.removeAttribute("aria-busy");
  }

  /**
   * `show(await load(signal))`, unless another run has begun by then. With a `pause`, in
   * milliseconds, a burst of typing sends only its last request.
   */
  async run(
    load,
    show,
    { fail = (error) => fill(this.#panel, problem(error.message)), pause } = {},
  ) {
    this.cancel();
    const { signal } = (this.#controller = new AbortController());
    this.#panel.setAttribute("aria-busy", "true");
    try {
      if (pause) await new Promise((resume) => setTimeout(resume, pause));
      signal.throwIfAborted();
      const loaded = await load(signal);
      if (!signal.aborted) show(loaded);
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof ApiError)) throw error;
      fail(error);
    } finally {
      if (!signal.aborted) this.#panel.removeAttribute("aria-busy");
    }
  }
}
