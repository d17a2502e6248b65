import { sha256 } from "./hash.js";

// The layout of a key is a stored format (docs/storage.md).

const MAX_PART_LENGTH = 80;
// Besides our own ":", "=" and "%", this rules out "{", which would pick the key's Cluster slot.
const UNSAFE = /[^\w.@|+-]/g;

/** Text as one part of a key. No two texts give one part, and none looks like a `label=` part. */
export function keyPart(text: string): string {
  if (text.length <= MAX_PART_LENGTH) {
    const escaped = text.search(UNSAFE) === -1 ? text : text.replace(UNSAFE, escape);
    if (escaped.length <= MAX_PART_LENGTH) return escaped;
  }
  return `sha=${hashText(text)}`;
}

/** Hashed as JSON, which keeps lone surrogates apart. */
export function hashText(text: string): string {
  return sha256(JSON.stringify(text));
}

function escape(character: string): string {
  const hex = character.charCodeAt(0).toString(16).toUpperCase();
  return hex.length <= 2 ? `%${hex.padStart(2, "0")}` : `%u${hex.padStart(4, "0")}`;
}
