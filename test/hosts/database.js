import { readFileSync } from "node:fs";
import pg from "pg";
import { startPostgres } from "../support/postgres-server.js";
import { startRedis } from "../support/redis-server.js";
import { launchRecipe } from "./launch.js";

export const SCHEMA = readFileSync(
  require.resolve("graphql-debounce-directive/schema/debounce.sql"),
  "utf8",
);

/**
 * One PostgreSQL with these tables, one Redis, and a server for each of `envs`, for a whole file.
 * `envs` is read when the servers start, so an earlier `beforeAll` can add to it.
 */
export function serversOnPostgres(recipe, tables, envs) {
  const world = {};
  let postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
    world.url = postgres.url;
    world.redis = await startRedis();
    world.db = new pg.Pool({ connectionString: postgres.url });
    await world.db.query(tables);
    world.servers = await Promise.all(
      envs.map((env) => launchRecipe(recipe, world.redis, { DATABASE_URL: postgres.url, ...env })),
    );
    await Promise.all(world.servers.map((server) => server.ready()));
  }, 120_000);
  afterAll(async () => {
    await Promise.all(world.servers?.map((server) => server.kill()) ?? []);
    await world.db?.end();
    await Promise.all([world.redis?.stop(), postgres?.stop()]);
  });
  return world;
}
