// One field for each driver's line in docs/commit-once.md.
import "reflect-metadata";
import { makeExecutableSchema } from "@graphql-tools/schema";
import { EntitySchema, MikroORM, wrap } from "@mikro-orm/postgresql";
import { sql } from "drizzle-orm";
import { drizzle } from "drizzle-orm/node-postgres";
import type { GraphQLResolveInfo } from "graphql";
import {
  commitOnce,
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import createKnex from "knex";
import {
  CompiledQuery,
  Kysely,
  ParseJSONResultsPlugin,
  PostgresDialect,
  type Generated,
} from "kysely";
import pg from "pg";
import { DataTypes, QueryTypes, Sequelize } from "sequelize";
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from "typeorm";
import { payments } from "./drizzle/payments.js";
import { commitWithPrisma } from "./prisma-line.js";
import { serve, type Context } from "./serve.js";
import { pause } from "./shop.js";

type Receipt = { id: number; cents: number };
/** `finish` is the last step of each payment's work, where a test can hold it open or make it fail. */
type Pay = (
  cents: number,
  info: GraphQLResolveInfo,
  finish: (receipt: Receipt) => Promise<Receipt>,
) => Promise<Receipt>;

const url = process.env.DATABASE_URL!;
const pool = new pg.Pool({ connectionString: url });
const log = (error: Error) => console.error(error.message);
pool.on("error", log).on("connect", (client) => client.on("error", log));

const withPg: Pay = async (cents, info, finish) => {
  const tx = await pool.connect();
  const insert = "INSERT INTO payments (cents) VALUES ($1) RETURNING *";
  const work = async () => finish((await tx.query(insert, [cents])).rows[0]);
  try {
    await tx.query("BEGIN");
    const receipt = await commitOnce(info, (text, values) => tx.query(text, values), work);
    await tx.query("COMMIT");
    return receipt;
  } catch (error) {
    await tx.query("ROLLBACK");
    throw error;
  } finally {
    tx.release();
  }
};

const withPrisma: Pay = (cents, info, finish) =>
  commitWithPrisma(info, async (tx) => finish(await tx.payment.create({ data: { cents } })));

const withDrizzle: Pay = (cents, info, finish) =>
  drizzle(pool).transaction((tx) => {
    const work = async () => finish((await tx.insert(payments).values({ cents }).returning())[0]);
    return commitOnce(
      info,
      (text, values) => tx.execute(sql(text.split(/\$\d/) as never, ...values)),
      work,
    );
  });

const kysely = new Kysely<{ payments: { id: Generated<number>; cents: number } }>({
  dialect: new PostgresDialect({ pool }),
});
const withKysely =
  (db: typeof kysely): Pay =>
  (cents, info, finish) =>
    db.transaction().execute((tx) => {
      const insert = tx.insertInto("payments").values({ cents }).returningAll();
      const work = async () => finish(await insert.executeTakeFirstOrThrow());
      return commitOnce(
        info,
        (text, values) => tx.executeQuery(CompiledQuery.raw(text, values)),
        work,
      );
    });

const knex = createKnex({ client: "pg", connection: url });
const withKnex: Pay = (cents, info, finish) =>
  knex.transaction((tx) => {
    const work = async () => finish((await tx("payments").insert({ cents }).returning("*"))[0]);
    return commitOnce(info, (text, values) => tx.raw(text.replace(/\$\d/g, "?"), values), work);
  });

@Entity("payments")
class Payment {
  @PrimaryGeneratedColumn() id!: number;
  @Column("int") cents!: number;
}
const dataSource = await new DataSource({
  type: "postgres",
  url,
  entities: [Payment],
}).initialize();
const withTypeOrm: Pay = (cents, info, finish) =>
  dataSource.transaction((tx) => {
    const work = async () => finish(await tx.save(tx.create(Payment, { cents })));
    return commitOnce(info, (text, values) => tx.query(text, values), work);
  });

const sequelize = new Sequelize(url, { logging: false });
const Row = sequelize.define("payment", { cents: DataTypes.INTEGER }, { timestamps: false });
const withSequelize: Pay = (cents, info, finish) =>
  sequelize.transaction((transaction) => {
    const work = async () => finish((await Row.create({ cents }, { transaction })).dataValues);
    return commitOnce(
      info,
      (text, bind) => sequelize.query(text, { bind, transaction, type: QueryTypes.SELECT }),
      work,
    );
  });

class Charge {
  id!: number;
  cents!: number;
}
const orm = await MikroORM.init({
  clientUrl: url,
  entities: [
    new EntitySchema({
      class: Charge,
      tableName: "payments",
      properties: { id: { type: "integer", primary: true }, cents: { type: "integer" } },
    }),
  ],
});
const withMikroOrm =
  ({ flushes }: { flushes: boolean }): Pay =>
  (cents, info, finish) =>
    orm.em.fork().transactional((tx) => {
      const work = async () => {
        const charge = tx.create(Charge, { cents });
        if (flushes) await tx.flush();
        return finish(flushes ? { id: charge.id, cents } : charge);
      };
      return commitOnce(
        info,
        (text, values) => tx.execute(text.replace(/\$\d/g, "?"), values),
        work,
      );
    });
// Only the field that does not flush returns its entity, which gets an id as the transaction ends.
const chargeEntry = {
  class: Charge,
  encode: (charge: Charge) => wrap(charge).toObject(),
  decode: (data: object) => data,
};

const drivers = {
  pg: withPg,
  Prisma: withPrisma,
  Drizzle: withDrizzle,
  Kysely: withKysely(kysely),
  KyselyParsingJson: withKysely(kysely.withPlugin(new ParseJSONResultsPlugin())),
  Knex: withKnex,
  TypeORM: withTypeOrm,
  Sequelize: withSequelize,
  MikroORM: withMikroOrm({ flushes: true }),
  MikroORMWithoutFlush: withMikroOrm({ flushes: false }),
};

const resolverOf =
  (pay: Pay) =>
  (_: unknown, args: Receipt, { fault }: Context, info: GraphQLResolveInfo) =>
    pay(args.cents, info, async (receipt) => {
      if (fault === "pause") await pause(info.fieldName);
      if (fault === "throw") throw new Error("declined");
      return receipt;
    });

const fields = Object.keys(drivers).map(
  (name) =>
    `${name}(cents: Int!): Receipt @debounce(prefix: "pay", windowMs: 600000, replay: true)`,
);
const typeDefs = `
  type Query { ok: Boolean }
  type Receipt { id: Int, cents: Int! }
  type Mutation { ${fields.join("\n")} }`;
const Mutation = Object.fromEntries(
  Object.entries(drivers).map(([name, pay]) => [name, resolverOf(pay)]),
);

await serve(
  debounceDirectiveTransformer(
    makeExecutableSchema({
      typeDefs: [debounceDirectiveTypeDefs, typeDefs],
      resolvers: { Mutation },
    }),
    { classes: { Payment, Charge: chargeEntry } },
  ),
);
