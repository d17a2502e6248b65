import { outcome } from "../support/app.js";
import { query } from "../support/http.js";
import { clientOf } from "../support/stores.js";
import { serversOnPostgres } from "./database.js";

const TABLES = `
  CREATE TABLE customers (id serial PRIMARY KEY, name text);
  CREATE TABLE orders (id serial PRIMARY KEY, cents int, placed timestamptz, "customerId" int);
  CREATE TABLE invoices (id serial PRIMARY KEY, code text, due timestamptz);
  CREATE TABLE lines (id serial PRIMARY KEY, item text, "invoiceId" int);
  CREATE TABLE refunds (id serial PRIMARY KEY, amount numeric)`;
const [FIRST, SECOND, WITHOUT_CLASSES] = [0, 1, 2];
const world = serversOnPostgres("classes", TABLES, [
  {},
  { TZ: "Asia/Tokyo" },
  { WITHOUT_CLASSES: "1" },
]);

beforeEach(() => clientOf(world.redis).flushall());

const send = (server, field) =>
  query(world.servers[server].url, `mutation { ${field} }`, { authorization: "alice" });
const call = async (server, field) => outcome(await send(server, field));
const NOON = { toISOString: "2030-07-01T12:00:00.123Z" };

// Each run makes a new id, so an equal answer is a replay.
test.each([
  [
    "a TypeORM entity with a relation",
    "order { id total placed { toISOString } customer { greeting } }",
    { total: "12.50", placed: NOON, customer: { greeting: "Dear Ada" } },
  ],
  [
    "a Sequelize model with a getter and an association",
    "invoice { id code due { toISOString } summary isNewRecord countLines }",
    { code: "INV-4", due: NOON, summary: "tea and cake", isNewRecord: false, countLines: 2 },
  ],
  [
    "a Mongoose document with a virtual, a subdocument and a populated path",
    "ticket { id place code isNew venue { city } extras { name } }",
    {
      place: "F12",
      code: "T-9",
      isNew: false,
      venue: { city: "Oslo" },
      extras: [{ name: "parking" }],
    },
  ],
  ["a lean() result with an ObjectId", "leanTicket { id seat }", { seat: 12 }],
  [
    "a Prisma row with a Decimal",
    "refund { id amount twiceTheFraction }",
    { amount: "12345678901234567890.123456789", twiceTheFraction: "0.246913578" },
  ],
  [
    "a Luxon DateTime with its zone and locale",
    "delivery { id at month halfAYearLater }",
    {
      at: "2030-07-01T14:00:00.123+02:00",
      month: "juillet",
      halfAYearLater: "2031-01-01T14:00:00.123+01:00",
    },
  ],
])("%s is replayed exactly on a second server", async (_name, field, values) => {
  const first = await send(FIRST, field);
  expect(first.errors).toBeUndefined();
  expect(outcome(first)).toEqual({ id: expect.any(String), ...values });
  expect(await send(SECOND, field)).toEqual(first);
});

test("an unlisted Decimal is not stored, and the warning names its path and classes", async () => {
  expect(await call(WITHOUT_CLASSES, "refund { id }")).toEqual({ id: expect.any(String) });
  expect(await call(WITHOUT_CLASSES, "refund { id }")).toBe("COMPLETED");
  const [warning] = await world.servers[WITHOUT_CLASSES].prints(
    /DebounceWarning: .*not stored.*\n/,
  );
  expect(warning).toContain("Mutation.refund");
  expect(warning).toContain("result.amount is an instance of a class that is not in classes");
});

test("a codec that spreads an entity loses its getters, as the manual warns", async () => {
  const first = await call(WITHOUT_CLASSES, "order { id total }");
  expect(first.total).toBe("12.50");
  expect(await call(WITHOUT_CLASSES, "order { id total }")).toEqual({ id: first.id, total: null });
});
