import { makeExecutableSchema } from "@graphql-tools/schema";
import { Prisma } from "@prisma/client";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import type { DebounceOptions } from "graphql-debounce-directive";
import { DateTime } from "luxon";
import mongoose from "mongoose";
import type { Model, ModelStatic } from "sequelize";
import { Customer, Invoice, Line, Order, Ticket, Venue, dataSource, prisma } from "./models.js";
import { serve } from "./serve.js";

const sequelizeEntry = (model: ModelStatic<Model>) => ({
  class: model,
  encode: (row: Model) => row.dataValues,
  decode(values: Record<string, unknown>) {
    const row = model.build(values, { raw: true, isNewRecord: false });
    const included = Object.entries(values).filter(([name]) => name in model.associations);
    return Object.assign(row, Object.fromEntries(included));
  },
});

const mongooseEntry = <T>(model: mongoose.Model<T>) => ({
  class: model,
  encode: (document: mongoose.Document) =>
    document.toObject({ getters: false, virtuals: false, transform: false, minimize: false }),
  decode: (data: object) => model.hydrate(data, undefined, { hydratedPopulatedDocs: true }),
});

const classes: DebounceOptions["classes"] = {
  // TypeORM: each entity that a result can hold
  Order,
  Customer,
  // Sequelize: each model, also those that are only included
  Invoice: sequelizeEntry(Invoice),
  Line: sequelizeEntry(Line),
  // Mongoose: each model, and ObjectId. A lean() result needs only ObjectId.
  Ticket: mongooseEntry(Ticket),
  ObjectId: {
    class: mongoose.Types.ObjectId,
    encode: String,
    decode: (hex) => new mongoose.Types.ObjectId(hex),
  },
  // Prisma: rows are plain data, apart from this column type
  Decimal: { class: Prisma.Decimal, encode: String, decode: (text) => new Prisma.Decimal(text) },
  // Luxon: an ISO string would lose the zone's name and the locale
  DateTime: {
    class: DateTime,
    encode: (time: DateTime) => {
      const { zoneName: zone, locale, numberingSystem, outputCalendar } = time;
      return [time.toMillis(), { zone, locale, numberingSystem, outputCalendar }];
    },
    decode: ([millis, settings]) => DateTime.fromMillis(millis, settings),
  },
};

const NOON = new Date("2030-07-01T12:00:00.123Z");
const { BSON } = mongoose.mongo;
/** A row as MongoDB's driver hands it to Mongoose, which is also what lean() answers. */
const ticketRow = () =>
  BSON.deserialize(
    BSON.serialize({
      _id: new BSON.ObjectId(),
      row: "F",
      seat: 12,
      code: "9",
      extras: [{ _id: new BSON.ObjectId(), name: "parking" }],
    }),
  );

const Mutation = {
  async order() {
    const orders = dataSource.getRepository(Order);
    const { id } = await orders.save(
      orders.create({ cents: 1250, placed: NOON, customer: { name: "Ada" } }),
    );
    return orders.findOne({ where: { id }, relations: { customer: true } });
  },
  async invoice() {
    const lines = [{ item: "tea" }, { item: "cake" }];
    const { id } = await Invoice.create({ code: "4", due: NOON, lines }, { include: "lines" });
    return Invoice.findByPk(id, { include: "lines", order: [["lines", "item", "DESC"]] });
  },
  ticket: () => Ticket.hydrate(ticketRow()).set("venue", new Venue({ city: "Oslo" })),
  leanTicket: ticketRow,
  refund: () => prisma.refund.create({ data: { amount: "12345678901234567890.123456789" } }),
  delivery: () => ({
    id: crypto.randomUUID(),
    at: DateTime.fromJSDate(NOON, { zone: "Europe/Paris" }).setLocale("fr"),
  }),
};

const REPLAY = '@debounce(prefix: "shop", windowMs: 60000, replay: true)';
const typeDefs = `
  type Query { ok: Boolean }
  type Mutation {
    order: Order ${REPLAY}
    invoice: Invoice ${REPLAY}
    ticket: Ticket ${REPLAY}
    leanTicket: LeanTicket ${REPLAY}
    refund: Refund ${REPLAY}
    delivery: Delivery ${REPLAY}
  }
  type Instant { toISOString: String }
  type Order { id: ID!, total: String, placed: Instant, customer: Customer }
  type Customer { greeting: String }
  type Invoice { id: ID!, code: String, due: Instant, summary: String, isNewRecord: Boolean, countLines: Int }
  type Ticket { id: ID!, place: String, code: String, isNew: Boolean, venue: Venue, extras: [Extra] }
  type Venue { city: String }
  type Extra { name: String }
  type LeanTicket { id: ID!, seat: Int }
  type Refund { id: ID!, amount: String, twiceTheFraction: String }
  type Delivery { id: ID!, at: String, month: String, halfAYearLater: String }`;

type Refund = { amount: Prisma.Decimal };
type Delivery = { at: DateTime };
const resolvers = {
  Mutation,
  Invoice: { countLines: (invoice: { countLines(): number }) => invoice.countLines() },
  LeanTicket: { id: ({ _id }: { _id: mongoose.Types.ObjectId }) => _id.toHexString() },
  Refund: {
    amount: ({ amount }: Refund) => amount.toFixed(),
    twiceTheFraction: ({ amount }: Refund) => amount.mod(1).times(2).toFixed(),
  },
  Delivery: {
    at: ({ at }: Delivery) => at.toISO(),
    month: ({ at }: Delivery) => at.monthLong,
    halfAYearLater: ({ at }: Delivery) => at.plus({ months: 6 }).toISO(),
  },
};

const spread = {
  encode: (order: Order) => ({ ...order, customer: { ...order.customer } }),
  decode: (data: object) => data,
};
const options = process.env.WITHOUT_CLASSES
  ? { codecs: { "Mutation.order": spread } }
  : { classes };
await serve(
  debounceDirectiveTransformer(
    makeExecutableSchema({ typeDefs: [debounceDirectiveTypeDefs, typeDefs], resolvers }),
    options,
  ),
);
