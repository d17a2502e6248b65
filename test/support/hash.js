import { Hasher } from "../../src/identity/hash.js";

export const hashValue = (value) => new Hasher().hash(value);
