import { CREATE_TABLE, postgresStore } from "../../examples/postgres-store.js";
import { usePglite } from "../support/pglite.js";
import { storeContract } from "./contract.js";

const query = usePglite([CREATE_TABLE]);
beforeEach(() => query("DELETE FROM locks"));

storeContract(() => postgresStore({ query }));
