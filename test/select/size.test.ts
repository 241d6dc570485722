import { expect, test } from "vitest";
import { formatSize, parseSize, SIZE_PRESETS } from "../../src/select/size.js";

test.for([
  ["65536", 65_536],
  ["700B", 700],
  ["64k", 65_536],
  ["4G", 4 * 2 ** 30],
  ["4GiB", 4 * 2 ** 30],
  ["4GB", 4e9],
  [" 4 gb ", 4e9],
  ["1.5g", 1.5 * 2 ** 30],
  [".5M", 2 ** 19],
  ["4.7GB", 4.7e9],
  ["700\u00a0MB", 7e8],
  ["1.0001K", 1024],
  ["FAT32", 2 ** 32 - 1],
  ["Blu-ray", SIZE_PRESETS.bluray.bytes],
])("reads %j", ([text, bytes]) => expect(parseSize(text)).toBe(bytes));

test.for([
  ["4,700M", /ambiguous: a comma/],
  ["200b", /ambiguous: "b"/],
  ["700", /no unit, so it means 700 bytes/],
  ["4.7", /no unit/],
  ["4Q", /unknown unit, "Q"/],
  ["4Gbit", /unknown unit/],
  ["1.2.3M", /decimal point/],
  ["-1G", /negative/],
  ["0", /less than one byte/],
  ["8P", /too large/],
  ["", /not a number/],
  ["constructor", /not a number/],
])("refuses %j", ([text, message]) => {
  const error = { code: "BALE_INVALID_ARGUMENT", message: expect.stringMatching(message) };
  expect(() => parseSize(text)).toThrow(expect.objectContaining(error));
});

test.for([
  ["4,700M", "Write 4700M or 4.7M."],
  ["4,7GB", "Write 4.7GB."],
  ["4,700,000K", "Write it without commas."],
  ["700", "Add a unit, as in 700M or 700G."],
])("says what to write for %j", ([text, nextStep]) => {
  expect(() => parseSize(text)).toThrow(expect.objectContaining({ nextStep }));
});

test("a mail of the preset size stays under 25 MB in base64", () => {
  expect(Math.ceil(parseSize("email") / 57) * 78).toBeLessThan(24_900_000);
});

test.for([
  [0, "0 B"],
  [1023, "1023 B"],
  [65_536, "64 KiB"],
  [2 ** 20 - 1, "1 MiB"],
  [1.5 * 2 ** 30, "1.5 GiB"],
])("shows %d as %s", ([bytes, text]) => expect(formatSize(bytes)).toBe(text));
