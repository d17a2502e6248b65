// Serves results.ts with the options that SET_UP names: those of docs/advanced.md, or a mistake.
import { makeExecutableSchema } from "@graphql-tools/schema";
import { Prisma } from "@prisma/client";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import type { DebounceOptions } from "graphql-debounce-directive";
import mongoose from "mongoose";
import type { Model, ModelStatic } from "sequelize";
import { Customer, Invoice, Line, Order, Parcel, Stop, Tag, Tagging, Ticket } from "./models.js";
import { codecs, isFailure, resolvers, typeDefs } from "./results.js";
import { serve } from "./serve.js";

const { Decimal } = Prisma;
const { ObjectId } = mongoose.Types;

const classes: DebounceOptions["classes"] = {
  Order,
  Customer,
  Decimal: { class: Decimal, encode: String, decode: (text) => new Decimal(text) },
  ObjectId: { class: ObjectId, encode: String, decode: (hex) => new ObjectId(hex) },
};

const fromDataValues = (model: ModelStatic<Model>) => ({
  class: model,
  encode: (row: Model) => row.dataValues,
  decode(values: Record<string, unknown>) {
    const row = model.build(values, { raw: true, isNewRecord: false });
    const included = Object.entries(values).filter(([name]) => name in model.associations);
    return Object.assign(row, Object.fromEntries(included));
  },
});

const flattening: DebounceOptions = {
  classes: {
    ...classes,
    Invoice: fromDataValues(Invoice),
    Line: fromDataValues(Line),
    Tag: fromDataValues(Tag),
    Tagging: fromDataValues(Tagging),
    Ticket: {
      class: Ticket,
      encode: (ticket) => ticket.toObject(),
      decode: (data) => Ticket.hydrate(data, undefined, { hydratedPopulatedDocs: true }),
    },
  },
  codecs: { "Mutation.order": { encode: (order) => ({ ...order }), decode: (data) => data } },
};

const setUps: Record<string, DebounceOptions> = {
  manual: { classes, codecs, isFailure },
  flattening,
  bare: { classes: { ...classes, Invoice, Line, Tag, Tagging, Ticket, Parcel, Stop } },
  none: {},
};

await serve(
  debounceDirectiveTransformer(
    makeExecutableSchema({ typeDefs: [debounceDirectiveTypeDefs, typeDefs], resolvers }),
    setUps[process.env.SET_UP!],
  ),
);
