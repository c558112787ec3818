// The line to the worker. It is given one request at a time, so that those which wait outlive a restart.
class Python {
  #worker;
  #waiting = [];
  #running = null;
  isReady = false;

  constructor(onProgress) {
    this.onProgress = onProgress;
  }

  start() {
    this.#worker?.terminate();
    this.#worker = this.#running = null;
    this.isReady = false;
    try {
      // From file://, a worker can be a module only by a data: URL.
      const worker = this.#worker = new Worker(`data:text/javascript,${encodeURIComponent(SETTINGS.worker)}`, {type: "module"});
      worker.onmessage = ({data}) => worker === this.#worker && this.#hear(data);
      worker.onerror = event => worker === this.#worker && this.#fail(event.message ?? "the worker did not start");
      const parts = [...document.querySelectorAll("script[data-part]")].map(part => [part.dataset.part, part.textContent]);
      worker.postMessage({parts: Object.fromEntries(parts)});
    } catch (error) {
      this.#fail(error.message);
    }
  }

  // Resolves with the answer, which may be {error}; or with null, if it was cancelled or a newer one of its name came.
  ask(name, given, files = []) {
    this.#drop(name);
    return new Promise(resolve => {
      this.#waiting.push({name, given, files, resolve});
      if (!this.#worker && document.readyState !== "loading") this.start();
      this.#next();
    });
  }

  // Python cannot be interrupted without shared memory, which a file or a plain host does not get. So it starts anew.
  cancel(...names) {
    for (const name of names) this.#drop(name);
    if (names.includes(this.#running?.name)) this.start();
  }

  #drop(name) {
    for (const request of [this.#running, ...this.#waiting]) if (request?.name === name) request.resolve(null);
    this.#waiting = this.#waiting.filter(request => request.name !== name);
  }

  #next() {
    if (!this.isReady || this.#running || !this.#waiting.length) return;
    const {name, given, files} = this.#running = this.#waiting.shift();
    if (name === "check") this.onProgress({share: 0, frames: 0});
    this.#worker.postMessage({name, given, files}, files.map(file => file.bytes));
  }

  #hear({ready, progress, answer, failure}) {
    if (progress) return this.onProgress(progress);
    if (failure !== undefined) return this.#fail(failure);
    if (ready) this.isReady = true;
    this.#running?.resolve(answer);
    this.#running = null;
    this.#next();
  }

  #fail(why) {
    const what = this.isReady ? "bmsdbc failed, by a fault of its own or for lack of memory." : "Python did not start here. Try a recent Chrome, Chromium or Edge.";
    for (const request of [this.#running, ...this.#waiting.splice(0)]) request?.resolve({error: `${what}\n${why}`});
    this.#worker?.terminate();
    this.#worker = this.#running = null;
    this.isReady = false;
  }
}
