import { graphql } from "graphql";
import { REPLAY, WINDOW, countingResolver, heldResolver } from "../support/app.js";
import { outcome, outcomes, payApp, tally } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { local } from "../support/stores.js";
import { times } from "../support/wait.js";

const NO_USER = "DEBOUNCE_NO_USER";
const PLACEHOLDERS = ["undefined", "null", "[object Object]"];
const GUEST = { user: null };

describe("an id", () => {
  const getUser = ({ user }) => user;
  const answerFor = async (user) =>
    outcome(await payApp("", () => "paid", local({ anonymous: "reject", getUser })).pay({ user }));

  test.each([...PLACEHOLDERS, "guest", "Anonymous"])("like %p is no user", async (id) => {
    for (const user of [id, { id }, ["acme", id]]) expect(await answerFor(user)).toBe(NO_USER);
  });

  test.each([[["guest", "s1"]], [["undefined", 7]], ["guest1"], ["nullable"]])(
    "like %j is one",
    async (user) => {
      expect(await answerFor(user)).toBe("paid");
    },
  );
});

describe.each(PLACEHOLDERS.flatMap((it) => [it, `${it}/alias`]))(
  "the text %p",
  (idempotencyKey) => {
    test("is no idempotency key, so a second purchase goes through", async () => {
      const { pay } = payApp(`${REPLAY}, keyArgs: "*"`, countingResolver(), local());
      const buy = async (item) => outcome(await pay({ idempotencyKey }, item));
      expect([await buy("book"), await buy("pen"), await buy("pen")]).toEqual([1, 2, 2]);
    });

    test("does not hide the key in an argument, or satisfy requireKey", async () => {
      const { pay } = payApp(`${REPLAY}, requireKey: true`, countingResolver(), local());
      expect(outcome(await pay({ idempotencyKey }, { idempotencyKey: "k" }))).toBe(1);
      expect(outcome(await pay({ idempotencyKey }))).toBe("IDEMPOTENCY_KEY_INVALID");
    });
  },
);

describe("if anonymous is not set", () => {
  test.each([WINDOW, REPLAY])(
    "a field with %s tells no guest that they have ordered",
    async (use) => {
      const resolver = countingResolver();
      const { pay } = payApp(use, resolver, local());
      const answers = await outcomes(times(30, (id) => pay({ ...GUEST, req: { user: { id } } })));
      expect(tally(answers)).toEqual({ [NO_USER]: 30 });
      expect(resolver.count).toBe(0);
      expect(warnings).toEqual([
        expect.stringMatching(/getUser.*sessionId.*anonymous: "arguments"/),
      ]);
    },
  );

  test("an idempotency key lets a guest in, and stops their retry", async () => {
    const { pay } = payApp(REPLAY, countingResolver(), local());
    const payWith = async (idempotencyKey) => outcome(await pay({ ...GUEST, idempotencyKey }));
    expect(await payWith("a")).toBe(1);
    expect(await payWith("b")).toBe(2);
    expect(await payWith("a")).toBe("COMPLETED");
  });

  test.each(["observe", "off"])("a guest's call runs under %p", async (mode) => {
    expect(outcome(await payApp(WINDOW, () => "paid", local({ mode })).pay(GUEST))).toBe("paid");
  });

  test("the plain directive works with no context at all", async () => {
    const resolver = heldResolver();
    const { schema } = payApp("", resolver, local());
    const pay = (amount) => graphql({ schema, source: `mutation { pay(amount: ${amount}) }` });
    const responses = [pay(1), pay(2), pay(1)];
    await resolver.run(2);
    for (const { finish } of resolver.runs) finish("paid");
    expect(await outcomes(responses)).toEqual(["paid", "paid", "IN_PROGRESS"]);
  });
});
