import { expect, test } from "vitest";
import { decodeText, parseExcludes } from "../../src/select/text-list.js";

const TEXT = "*.o\r\n\r\n  \nfotos/é 😀 \r日本一";
const little = (text) => Buffer.from(text, "utf16le");

test.for([
  ["UTF-8", Buffer.from(TEXT)],
  ["UTF-8 with a mark", Buffer.from(`\ufeff${TEXT}`)],
  ["UTF-16LE", little(TEXT)],
  ["UTF-16LE with a mark", little(`\ufeff${TEXT}`)],
  ["UTF-16BE", little(TEXT).swap16()],
  ["UTF-16BE with a mark", little(`\ufeff${TEXT}`).swap16()],
])("reads %s", ([, bytes]) => {
  expect(decodeText(bytes)).toBe(TEXT);
  expect(parseExcludes(bytes, "list", expect.unreachable)).toEqual(["*.o", "fotos/é 😀", "日本一"]);
});

test("keeps bytes that are not UTF-8, and warns of them", () => {
  const warnings = [];
  const patterns = parseExcludes(Buffer.from("a\r\ncaf\xe9\r\n", "latin1"), "list", (each) => warnings.push(each));
  expect(patterns).toEqual(["a", "caf\udce9"]);
  expect(warnings).toMatchObject([{ path: "list:2", severity: "warn" }]);
});

test.for([
  [" a b \t\u00a0", " a b"],
  ["a\\  ", "a\\ "],
  ["a\\\\ ", "a\\\\"],
  ["a\\", "a\\"],
])("the line %j is the pattern %j", ([line, pattern]) => {
  expect(parseExcludes(Buffer.from(line), "list", expect.unreachable)).toEqual([pattern]);
});

test("names what it cannot read", () => {
  expect(() => decodeText(Uint8Array.of(0xff, 0xfe, 0, 0), "list")).toThrow(/^list: .*UTF-32/);
  expect(() => decodeText(Uint8Array.of(0xff, 0xfe, 0x61))).toThrow(/middle of a character/);
});
