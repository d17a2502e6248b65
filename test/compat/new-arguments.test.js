// docs/operations.md tells servers that share one SDL to upgrade before a field uses a new argument.
import { buildSchema } from "graphql";
import * as today from "../../dist/index.cjs";
import RELEASES from "./releases.json";

const USES = {
  ignoreArgs: 'ignoreArgs: "captcha"',
  requireKey: "replay: true, windowMs: 1000, requireKey: true",
  onStoreError: 'onStoreError: "allow"',
};

function transform({ debounceDirectiveTransformer }, use) {
  const sdl = `type Query { pay(captcha: String): ID @debounce(prefix: "pay", lock: LOCAL ${use}) }`;
  return debounceDirectiveTransformer(buildSchema(today.debounceDirectiveTypeDefs + sdl));
}

describe.each(RELEASES)("with today's SDL, %s", (release) => {
  const released = jest.requireActual(`../../.cache/released/${release}/dist/index.cjs`);
  const newUses = Object.entries(USES).filter(
    ([name]) => !released.debounceDirectiveTypeDefs.includes(name),
  );

  test("starts if no field uses an argument that it lacks, and throws if one does", () => {
    expect(transform(released, "").getQueryType().getFields().pay.resolve).toBeDefined();
    for (const [name, use] of newUses) expect(() => transform(released, use)).toThrow(name);
  });
});
