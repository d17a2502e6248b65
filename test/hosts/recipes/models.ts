// The entities that classes.ts returns. Each has something that a copy of its data would lack.
import "reflect-metadata";
import { PrismaPg } from "@prisma/adapter-pg";
import { PrismaClient } from "@prisma/client";
import mongoose from "mongoose";
import { DataTypes, Model, Sequelize } from "sequelize";
import { Column, DataSource, Entity, ManyToOne, PrimaryGeneratedColumn } from "typeorm";

const url = process.env.DATABASE_URL!;

@Entity("customers")
export class Customer {
  @PrimaryGeneratedColumn() id!: number;
  @Column("text") name!: string;

  get greeting() {
    return `Dear ${this.name}`;
  }
}

@Entity("orders")
export class Order {
  @PrimaryGeneratedColumn() id!: number;
  @Column("int") cents!: number;
  @Column("timestamptz") placed!: Date;
  @ManyToOne(() => Customer, { cascade: true }) customer!: Customer;

  get total() {
    return (this.cents / 100).toFixed(2);
  }
}

const entities = [Customer, Order];
export const dataSource = await new DataSource({ type: "postgres", url, entities }).initialize();

export class Invoice extends Model {
  declare id: number;
  declare lines: Line[];

  get summary() {
    return this.lines.map((line) => line.item).join(" and ");
  }
}
export class Line extends Model {
  declare item: string;
}

const sequelize = new Sequelize(url, { logging: false, define: { timestamps: false } });
Invoice.init(
  {
    due: DataTypes.DATE,
    // Storing what this getter answers would add the prefix twice.
    code: {
      type: DataTypes.TEXT,
      get() {
        return `INV-${this.getDataValue("code")}`;
      },
    },
  },
  { sequelize, tableName: "invoices" },
);
Line.init({ item: DataTypes.TEXT }, { sequelize, tableName: "lines" });
Invoice.hasMany(Line, { as: "lines", foreignKey: "invoiceId" });

// Mongoose is never connected.
mongoose.set({ autoCreate: false, autoIndex: false });
export const Venue = mongoose.model("Venue", new mongoose.Schema({ city: String }));
export const Ticket = mongoose.model(
  "Ticket",
  new mongoose.Schema(
    {
      row: String,
      seat: Number,
      code: { type: String, get: (code: string) => `T-${code}` },
      venue: { type: mongoose.Schema.Types.ObjectId, ref: "Venue" },
      extras: [{ name: String }],
    },
    {
      virtuals: {
        place: {
          get() {
            return `${this.row}${this.seat}`;
          },
        },
      },
      // Applications often set these, and the entry in `classes` must not be misled by them.
      toObject: { getters: true, transform: (_, { seat }) => ({ seat }) },
    },
  ),
);

export const prisma = new PrismaClient({ adapter: new PrismaPg({ connectionString: url }) });
