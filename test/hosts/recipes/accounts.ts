// What the recipes with authorization have in common.
import { pause } from "./shop.js";

export const secret = "only for these tests";
export const banned = new Set<string>();

const charges = new Map<string, number>();

/** A payment of nothing stays open until the test lets it go on. */
export async function charge(userId: string, cents: number) {
  const number = (charges.get(userId) ?? 0) + 1;
  charges.set(userId, number);
  if (cents === 0) await pause(userId);
  return `receipt ${number} for ${userId}`;
}
