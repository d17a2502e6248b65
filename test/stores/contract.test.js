import { onBothStores } from "../support/stores.js";
import { storeContract } from "./contract.js";

onBothStores(({ newStore }) => storeContract(newStore));
