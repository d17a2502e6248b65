const MIN_DELETES_BETWEEN_COPIES = 256;

/**
 * A Map for entries that come and go with every call.
 *
 * V8 links each table that a Map outgrows to its successor. Once one of them has reached the old
 * generation, all later tables and their deleted entries survive every minor collection, which
 * doubled the cost of a call. Moving to a fresh Map now and then cuts that chain.
 */
export class BusyMap<K, V> {
  #map = new Map<K, V>();
  #deletes = 0;

  get size(): number {
    return this.#map.size;
  }

  get(key: K): V | undefined {
    return this.#map.get(key);
  }

  set(key: K, value: V): void {
    this.#map.set(key, value);
  }

  delete(key: K): boolean {
    const wasThere = this.#map.delete(key);
    if (++this.#deletes > MIN_DELETES_BETWEEN_COPIES + 4 * this.#map.size) {
      this.#map = new Map(this.#map);
      this.#deletes = 0;
    }
    return wasThere;
  }

  /** In the order of insertion. A loop that deletes may still meet what was deleted meanwhile. */
  entries(): Iterable<[K, V]> {
    return this.#map.entries();
  }
}
