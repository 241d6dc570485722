import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeName, encodeName } from "../../src/format/names.js";
import { noise } from "../support/data.js";

test("any bytes come back exactly", () => {
  const comesBack = (bytes) => Buffer.from(encodeName(decodeName(bytes))).equals(bytes);
  fc.assert(fc.property(fc.uint8Array(), comesBack), { seed: 1 });
  expect(comesBack(noise(20_000))).toBe(true);
});

test("text beside a byte that is not UTF-8 stays text", () => {
  const around = (text) => Buffer.concat([Buffer.from(text), Buffer.of(0xff), Buffer.from(text)]);
  const staysText = (text) => decodeName(around(text)) === `${text}\udcff${text}`;
  fc.assert(fc.property(fc.string({ unit: "binary" }), staysText), { seed: 1 });
});
