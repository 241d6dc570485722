import { expect, test } from "vitest";
import { decodeText, parseLines } from "../../src/select/text-list.js";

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
  expect(parseLines(bytes)).toEqual(["*.o", "fotos/é 😀 ", "日本一"]);
});

test("keeps bytes that are not UTF-8", () => {
  expect(parseLines(Buffer.from("caf\xe9\n", "latin1"))).toEqual(["caf\udce9"]);
});

test("names what it cannot read", () => {
  expect(() => decodeText(Uint8Array.of(0xff, 0xfe, 0, 0))).toThrow(/UTF-32/);
  expect(() => decodeText(Uint8Array.of(0xff, 0xfe, 0x61))).toThrow(/middle of a character/);
});
