import { rmSync } from "node:fs";

export default function tearDown() {
  if (process.env.TEST_COMPILED) rmSync(process.env.TEST_COMPILED, { recursive: true });
}
