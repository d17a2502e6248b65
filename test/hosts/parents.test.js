import { outcome } from "../support/app.js";
import { query } from "../support/http.js";
import { clientOf } from "../support/stores.js";
import { serversOnPostgres } from "./database.js";

const TABLES = `
  CREATE TABLE users (id int PRIMARY KEY, points int, bonus int);
  CREATE TABLE posts (id int PRIMARY KEY, "authorId" int);
  INSERT INTO users VALUES (1, 10, 5);
  INSERT INTO posts VALUES (1, 1), (2, 1)`;
const world = serversOnPostgres("parents", TABLES, [{}]);
beforeEach(() => clientOf(world.redis).flushall());

const send = (source) => query(world.servers[0].url, source, { authorization: "alice" });
const runs = async () => outcome(await send("{ runs }"));

describe.each([
  ["a Sequelize row beside an included one", "included", { mine: 17, authors: 15 }],
  ["a Sequelize row beside a narrower select", "narrower", { mine: 15, authors: 10 }],
  ["a Mongoose document beside a lean one", "lean", { mine: 15, authors: 10 }],
])("for %s", (_name, way, { mine, authors }) => {
  const scores = (field) =>
    send(`{
      me(way: "${way}") { score: ${field} }
      posts(way: "${way}") { author { score: ${field} } }
    }`);
  const post = { author: { score: authors } };
  const ownScores = { data: { me: { score: mine }, posts: [post, post] } };

  test.each(["locked", "windowed", "replayed"])(
    "each parent gets its own result from a %s field",
    async (field) => {
      expect(await scores(field)).toEqual(ownScores);
    },
  );

  test("a duplicate request runs for neither parent", async () => {
    await scores("windowed");
    const before = await runs();
    const { errors } = await scores("windowed");
    expect(errors.map(({ extensions }) => extensions.reason)).toEqual(Array(3).fill("COMPLETED"));
    expect(await runs()).toBe(before);
  });

  test("a retry gets each parent's own result", async () => {
    await scores("replayed");
    expect(await scores("replayed")).toEqual(ownScores);
  });
});
