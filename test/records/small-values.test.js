import { deserialize } from "node:v8";
import fc from "fast-check";
import { writeSmallValue } from "../../src/records/small-values.js";

const read = (text) => deserialize(Buffer.from(text, "base64"));

test("whatever it writes, Node's deserializer reads as it would read Node's own", () => {
  const key = fc.oneof(fc.string(), fc.constantFrom("0", "17", "__proto__", "length", "é"));
  const values = [
    fc.constantFrom(null, undefined, true, false, -0, 2 ** 31, -(2 ** 31), 2 ** 31 - 1),
    ...[fc.integer(), fc.double(), fc.date({ noInvalidDate: true }), fc.bigInt()],
    ...[fc.string({ maxLength: 1500, size: "max" }), fc.string({ unit: "binary" })],
  ];
  let written = 0;
  const property = fc.property(
    fc.anything({ key, values, withSparseArray: true, withMap: true }),
    (value) => {
      const text = writeSmallValue(value);
      if (text === undefined) return;
      written++;
      expect(read(text)).toStrictEqual(structuredClone(value));
    },
  );
  fc.assert(property, { seed: 20_261_220, numRuns: 3000 });
  expect(written).toBeGreaterThan(500);
});

test("a value is whole or not written, on either side of the size limit", () => {
  const lengths = Array.from({ length: 40 }, (_, i) => 4070 + i);
  const texts = lengths.map((length) => writeSmallValue(["x".repeat(length), 0.5]));
  expect([texts[0] !== undefined, texts.at(-1)]).toEqual([true, undefined]);
  texts.forEach((text, i) => text && expect(read(text)).toEqual(["x".repeat(lengths[i]), 0.5]));
});

const shared = {};
test.each([
  ["an object that it holds twice", [shared, shared]],
  ["a list with a hole and a property", Object.assign([], { 1: 1, more: 2 })],
  ["a list with a symbol", Object.assign([1], { [Symbol()]: 2 })],
  ["an imitation of a date", Object.create(Date.prototype)],
])("%s is left to Node's serializer", (_what, value) => {
  expect(writeSmallValue(value)).toBeUndefined();
});
