export const SERVERS = 3;
export const LEASE_MS = 1000;
export const STORE_TIMEOUT_MS = 300;

/** Milliseconds on a clock that all processes of one machine share. */
export const now = () => Number(process.hrtime.bigint() / 1000n) / 1000;
