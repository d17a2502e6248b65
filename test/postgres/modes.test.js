import { commitOnce, runDebounced } from "graphql-debounce-directive";
import { REPLAY, WINDOW, appOf, outcome, payApp, schemaOf } from "../support/app.js";
import { afterTest, warnings } from "../support/cleanup.js";
import { local } from "../support/stores.js";
import { inPooledTransaction } from "../support/transaction.js";
import { deferred } from "../support/wait.js";
import { useDatabase } from "./database.js";
import { openPool } from "./shop.js";

const MODES = ["enforce", "observe", "off"];
const database = useDatabase();

/** A resolver that charges through commitOnce, and awaits its context's `pause` before it commits. */
function charging() {
  const pool = openPool(database.url, 3);
  afterTest(() => pool.end());
  async function charge(tx, payer, pause) {
    const { rows } = await tx.query("INSERT INTO payments (payer) VALUES ($1) RETURNING id", [
      payer,
    ]);
    await pause?.();
    return `${payer} #${rows[0].id}`;
  }
  return (source, _args, { user, pause }, info) =>
    runDebounced(info, () =>
      inPooledTransaction(pool, (tx) =>
        commitOnce(info, tx.query.bind(tx), () => charge(tx, source?.payer ?? user, pause)),
      ),
    );
}

const mode = (_field, { context }) => context.mode;

describe.each([false, true])("with manual: %p", (manual) => {
  const PAIRS = MODES.flatMap((first) => MODES.map((second) => [first, second]));

  test.each(PAIRS)(
    "a payment under %s and its retries under %s commit once",
    async (first, second) => {
      const { pay } = payApp(REPLAY, charging(), local({ mode, manual, waitMs: 1 }));
      const [charged, finished] = [deferred(), deferred()];
      const payment = pay({ mode: first, pause: () => charged.resolve() ?? finished.promise });
      await charged.promise;
      expect(outcome(await pay({ mode: second }).finally(finished.resolve))).toBe("IN_PROGRESS");
      expect(outcome(await payment)).toBe("alice #1");
      expect(outcome(await pay({ mode: second }))).toBe("alice #1");
      expect(await database.receipts()).toEqual(["alice #1"]);
      expect(warnings).toEqual([]);
    },
  );

  test.each(MODES)("under %s, a call with no required key commits nothing", async (mode) => {
    const { pay } = payApp(`${REPLAY}, requireKey: true`, charging(), local({ mode, manual }));
    expect(outcome(await pay())).toBe("IDEMPOTENCY_KEY_INVALID");
    expect(await database.query("SELECT last_value FROM pg_sequences")).toEqual([
      { last_value: null },
    ]);
  });
});

describe.each(MODES)("under %s", (mode) => {
  test("the table's refusal reaches onDuplicate and onEvent", async () => {
    const resolver = charging();
    await payApp(WINDOW, resolver, local({ mode })).pay();
    const onDuplicate = ({ extensions }) => `told ${extensions.reason}`;
    const { pay, events } = payApp(WINDOW, resolver, local({ mode, onDuplicate }));
    expect(outcome(await pay())).toBe("told COMPLETED");
    expect(events.at(-1)).toMatchObject({ type: "duplicate", reason: "COMPLETED" });
    expect(events.at(-1)).not.toHaveProperty("observed");
  });

  test("the table notices a key with other arguments", async () => {
    const { pay } = payApp(REPLAY, charging(), local({ mode }));
    await pay({ idempotencyKey: "k" }, 1);
    expect(outcome(await pay({ idempotencyKey: "k" }, 2))).toBe("IDEMPOTENCY_KEY_MISMATCH");
  });

  test("two parents with one id commit once, and the second is refused", async () => {
    const sdl = `type Query { bills: [Bill] } type Bill { pay: ID @debounce(prefix: "p", ${WINDOW}) }`;
    const bills = () => ["ann", "bob"].map((payer) => ({ id: 1, payer }));
    const schema = schemaOf(sdl, { Query: { bills }, Bill: { pay: charging() } });
    const { errors } = await appOf(schema, local({ mode })).call("{ bills { pay } }");
    expect(errors).toMatchObject([{ extensions: { code: "DUPLICATE_OPERATION" } }]);
    expect(await database.query("SELECT key FROM debounce_records")).toEqual([
      { key: "debounce:p:alice:Bill.pay:id=1" },
    ]);
  });
});
