import { expect, test } from "vitest";
import { parseOwnerMap } from "../../src/select/owner-map.js";

const USERS = new Map(Object.entries({ root: 0, bin: 2 }));
const parse = (text) => parseOwnerMap(text, { fileName: "map", kind: "UID", idOf: (name) => USERS.get(name) });

test.for([
  ["root bin", "bin", 2],
  ["# users\n\n +0\tbin# why\r\n", "bin", 2],
  ["+0 +77", undefined, 77],
  ["+0 :77", undefined, 77],
  ["+0 alice:77", "alice", 77],
  ['+0 "a b":7', "a b", 7],
  ["+0 a\\ b:7", "a b", 7],
  ["+0 bin\nroot +5", "bin", 2],
])("reads %j", ([text, name, id]) => {
  expect(parse(text)).toEqual({ owners: new Map([[0, { name, id }]]), problems: [] });
});

test("names every wrong line", () => {
  expect(parse("root\nroot a b\nnope bin\n+x bin\n+0 +99999999999\n+0 a:b\n+0 'a").problems).toEqual([
    "map:1: malformed line",
    "map:2: malformed line",
    "map:3: can't obtain UID of nope",
    "map:4: invalid UID: x",
    "map:5: UID out of range: +99999999999",
    "map:6: invalid UID: b",
    "map:7: cannot split line: missing closing quote",
  ]);
});
