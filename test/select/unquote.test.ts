import { expect, test } from "vitest";
import { unquoteName } from "../../src/select/unquote.js";

test.for([
  ["plain", "plain"],
  ["\\a\\b\\f\\n\\r\\t\\v\\?", "\x07\b\f\n\r\t\v\x7f"],
  ["a\\\\n", "a\\n"],
  ["\\q\\8\\x41\\", "\\q\\8\\x41\\"],
  ["\\1011\\61\\401", "A11\x01"],
  ["\\303\\251\\377", "é\udcff"],
  ["a\\0b", "a"],
])("unquotes %s", ([quoted, name]) => expect(unquoteName(quoted)).toBe(name));
