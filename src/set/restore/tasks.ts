// Which of a set's items a restore takes, and which members it must read for each.
import { splitPath } from "../../format/path.js";
import type { Row } from "../layout/rows.js";
import { type Item, isWhole, type Part } from "../read/items.js";
import type { Selection } from "../read/selection.js";
import type { Volume } from "../read/stored-set.js";
import { NameTable } from "../read/tables.js";

export interface Task {
  /**
   * - `parent`: a folder above something that was asked for, to be made only if it is missing.
   * - `folder`: a directory as the index has it; `attributes` follows, if there is more to it.
   * - `link`: a further name for a file that an earlier task restores.
   * - `pieces`: a cut file that is known not to be all there.
   */
  readonly kind: "parent" | "folder" | "attributes" | "file" | "link" | "pieces" | "flawed";
  readonly item: Item;
  /** What it is expected to read. */
  readonly parts: readonly Part[];
}

const NOTHING: readonly Part[] = [];

export function* tasksFor(
  items: Iterable<Item>,
  selection: Selection,
  mayHave: (volume: Volume) => boolean,
): Generator<Task, void, void> {
  const unasked = new Map<string, Row>();
  const withAttributes = new Set<string>();
  const groups = new NameTable();
  const isHere = (part: Part): boolean => mayHave(part.volume);

  for (const item of items) {
    const { row, parts } = item;
    if (!selection.includes(row.path)) {
      if (row.type === "directory" && !item.isRepeat) unasked.set(row.path, row);
      continue;
    }
    if (unasked.size > 0) yield* parentsOf(row.path, unasked);
    const { group, attributes } = row.extras;
    if (row.type === "directory") {
      if (!item.isRepeat) {
        withAttributes.delete(row.path);
        yield { kind: "folder", item, parts: NOTHING };
      }
      if (attributes && !withAttributes.has(row.path) && parts.some(isHere)) {
        withAttributes.add(row.path);
        yield { kind: "attributes", item, parts };
      }
    } else if (row.type === "flawed") {
      yield { kind: "flawed", item, parts: NOTHING };
    } else if (group !== undefined && groups.find(group) !== undefined) {
      yield { kind: "link", item, parts: NOTHING };
    } else if (isWhole(item) && parts.every(isHere)) {
      if (group !== undefined) groups.add(group);
      yield { kind: "file", item, parts };
    } else {
      yield { kind: "pieces", item, parts: parts.filter(isHere) };
    }
  }
}

function* parentsOf(path: string, unasked: Map<string, Row>): Generator<Task, void, void> {
  const rows: Row[] = [];
  for (let folder = splitPath(path)[0]; ; folder = splitPath(folder)[0]) {
    const row = unasked.get(folder.slice(0, -1));
    if (!row) break;
    unasked.delete(row.path);
    rows.unshift(row);
  }
  for (const row of rows) yield { kind: "parent", item: { row, parts: NOTHING }, parts: NOTHING };
}
