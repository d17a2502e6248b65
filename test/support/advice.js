import { onDebounceWarning } from "graphql-debounce-directive";
import { afterTest } from "./cleanup.js";

/** Listens for the rest of the test. `codes` and `messages` give what it has heard. */
export function hearWarnings() {
  const heard = [];
  afterTest(onDebounceWarning((warning) => heard.push(warning)));
  return {
    codes: () => heard.map(({ code }) => code.replace("DEBOUNCE_W_", "")),
    messages: () => heard.map(({ message }) => message),
  };
}

/** The README's first directive, with a window that a busy machine cannot outlast. */
export const FIRST_LINE = 'keyArgs: ["*"], windowMs: 60000, replay: true';
