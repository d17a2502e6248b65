// Gives each simulated server a copy of the library, as each real process has.
import { AsyncLocalStorage } from "node:async_hooks";
import { pathToFileURL } from "node:url";
import { installClock } from "./clock.js";

const MAX_SERVERS = 3;

const storages = new Set();

/** On Node 20 and 22, one seed that uses an `AsyncLocalStorage` would slow all that follow it. */
export function disableAsyncStorages() {
  for (const storage of storages) storage.disable();
  storages.clear();
}

function watchAsyncStorages() {
  const { run } = AsyncLocalStorage.prototype;
  AsyncLocalStorage.prototype.run = function (...args) {
    storages.add(this);
    return run.apply(this, args);
  };
}

/** `file` is an ESM build in one piece. */
export async function loadCopies(file) {
  installClock();
  watchAsyncStorages();
  const copies = [];
  for (let id = 0; id < MAX_SERVERS; id++) {
    // Copies in one process find each other by these, and would then drain as one.
    for (const symbol of Object.getOwnPropertySymbols(globalThis)) {
      if (symbol.description.startsWith("graphql-debounce-directive.")) delete globalThis[symbol];
    }
    copies.push(await import(`${pathToFileURL(file)}?server=${id}`));
  }
  return copies;
}
