import { hashText } from "./digest.js";

type Leaf = { text: string; hash: string };
/** Its children differ in the character at this place. The root's differ in their length. */
type Fork = { at: number | undefined; children: Map<number, Fork | Leaf> };

/**
 * Remembers the hashes of long texts, since a request can name one thousands of times. A Map will not
 * do: V8 files long texts by their length alone, and compares all of one length at every look-up.
 */
export class LongTexts {
  readonly #root: Fork = { at: undefined, children: new Map() };

  hashOf(text: string): string {
    let [fork, branch] = [this.#root, text.length];
    let known = fork.children.get(branch);
    while (known && "children" in known) {
      [fork, branch] = [known, text.charCodeAt(known.at!)];
      known = fork.children.get(branch);
    }
    if (known?.text === text) return known.hash;
    const leaf = { text, hash: hashText(text) };
    fork.children.set(branch, known ? forkBetween(known, leaf) : leaf);
    return leaf.hash;
  }
}

function forkBetween(a: Leaf, b: Leaf): Fork {
  let at = 0;
  while (a.text.charCodeAt(at) === b.text.charCodeAt(at)) at++;
  return { at, children: new Map([a, b].map((leaf) => [leaf.text.charCodeAt(at), leaf])) };
}
