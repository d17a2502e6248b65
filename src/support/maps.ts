interface Table<K, V> {
  get(key: K): V | undefined;
  set(key: K, value: V): unknown;
}

/** The value of a key in a Map or a WeakMap, which is made if it is missing. */
export function entryOf<K, V>(table: Table<K, V>, key: K, create: () => V): V {
  let value = table.get(key);
  if (value === undefined) table.set(key, (value = create()));
  return value;
}

const MOST_REMEMBERED = 2000;
const LONGEST_REMEMBERED = 200;

/** For a pure function that mostly sees the same few short texts. */
export function memoized<V>(compute: (text: string) => V): (text: string) => V {
  let known = new Map<string, V>();
  return (text) => {
    let value = known.get(text);
    if (value !== undefined) return value;
    value = compute(text);
    if (known.size === MOST_REMEMBERED) known = new Map();
    if (text.length <= LONGEST_REMEMBERED) known.set(text, value);
    return value;
  };
}
