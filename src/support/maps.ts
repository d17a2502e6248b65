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
