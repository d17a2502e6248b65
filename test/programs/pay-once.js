// One call on the Redis at REDIS_URL.
import { outcome, payApp } from "../support/app.js";

console.log(outcome(await payApp("", () => "paid", { storeTimeoutMs: 10_000 }).pay()));
