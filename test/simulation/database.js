// A model of PostgreSQL, as far as the statements of commitOnce and a table of payments need it.
import { clock } from "./clock.js";

export class Database {
  /** Those that were committed, in that order. */
  payments = [];
  rows = new Map();
  /** The transaction that has each key's advisory lock. */
  locks = new Map();
  #count = 0;

  constructor(random) {
    this.random = random;
  }

  begin(call) {
    return new Transaction(this, call, `xid ${++this.#count}`);
  }

  /** The connections of a dead server close. */
  disconnect(server) {
    for (const transaction of this.locks.values()) {
      if (transaction.call.server === server) transaction.rollBack();
    }
  }
}

class Transaction {
  payment;
  #row;

  constructor(database, call, xid) {
    this.database = database;
    this.call = call;
    this.xid = xid;
  }

  query = async (sql, values) => {
    await this.trip();
    const answer = this.#execute(sql, values);
    await this.trip();
    return answer === undefined ? [] : [{ answer }];
  };

  trip() {
    return clock.sleep(this.database.random.between(0, 4));
  }

  commit() {
    const { rows, payments } = this.database;
    if (this.#row) rows.set(this.#row.key, this.#row);
    if (this.payment) payments.push({ ...this.payment, committedAt: clock.stamp() });
    this.rollBack();
  }

  /** Also what a rollback to a savepoint at the transaction's start does. */
  rollBack() {
    const { locks } = this.database;
    this.payment = this.#row = undefined;
    for (const [key, holder] of locks) if (holder === this) locks.delete(key);
  }

  #execute(sql, values) {
    if (sql.startsWith("SELECT")) return this.xid;
    if (sql.includes("SET expires = r.expires")) return this.#claim(...values);
    if (sql.includes("SET record = excluded.record")) return this.#record(...values);
    throw new Error(`The model of the database does not know this statement: ${sql}`);
  }

  #claim(key) {
    const isLocked = !this.#tryLock(key);
    const { record, expires } = this.#read(key);
    const state = isLocked ? "locked" : expires > clock.now ? "recorded" : "acquired";
    this.call.statements.push({ at: clock.stamp(), state, ttlMs: expires - clock.now });
    return isLocked ? undefined : `${this.xid},${expires - clock.now},${record}`;
  }

  #record(key, record, ttlMs, xid) {
    const isWritten =
      xid === this.xid && this.#tryLock(key) && this.#read(key).expires <= clock.now;
    this.call.statements.push({ at: clock.stamp(), state: isWritten ? "written" : "locked" });
    if (!isWritten) return undefined;
    this.#row = { key, record, expires: clock.now + Number(ttlMs) };
    return this.xid;
  }

  #tryLock(key) {
    const { locks } = this.database;
    if (!locks.has(key)) locks.set(key, this);
    return locks.get(key) === this;
  }

  #read(key) {
    return this.#row ?? this.database.rows.get(key) ?? { record: "", expires: 0 };
  }
}
