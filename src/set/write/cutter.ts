import { dataSize, type Entry, type Extent } from "../../format/entry.js";
import { BLOCK } from "../../format/tar/layout.js";
import { pieceName } from "../layout/pieces.js";
import type { RowExtras } from "../layout/rows.js";
import { dataRun, layoutOf, Member, type Run, type SourceContent } from "./member.js";

interface Cursor {
  /** Where in the file the next piece starts, where in its data, and the first extent that reaches beyond there. */
  readonly offset: number;
  readonly position: number;
  readonly extent: number;
}

export interface Piece {
  readonly member: Member;
  readonly next: Cursor;
}

/**
 * Cuts a file into pieces that `cat` can join: a piece of a sparse file is sparse itself, and has its share of holes.
 */
export class Cutter {
  /** All the file's data, without its holes. */
  readonly data: Run;
  private readonly extents: readonly Extent[];
  private cursor: Cursor;

  constructor(
    private readonly entry: Entry,
    private readonly content: SourceContent | undefined,
    private readonly extras: RowExtras | undefined,
    startOffset: number,
  ) {
    this.extents = entry.extents ?? [{ offset: 0, length: entry.size }];
    this.data = dataRun(content, dataSize(entry));
    const before = this.extents.map(({ offset, length }) => Math.max(0, Math.min(length, startOffset - offset)));
    this.cursor = {
      offset: startOffset,
      position: before.reduce((sum, length) => sum + length, 0),
      extent: this.extents.filter(({ length }, i) => before[i] === length).length,
    };
  }

  /** Where in `data` the next piece starts. */
  get position(): number {
    return this.cursor.position;
  }

  get isDone(): boolean {
    return this.cursor.offset >= this.entry.size;
  }

  /** The largest next piece for which `roomAfter` is not negative, if there is one. It has at most `room` of data. */
  propose(room: number, roomAfter: (member: Member) => number): Piece | undefined {
    for (let size = room - (room % BLOCK); size > 0;) {
      const piece = this.cut(size);
      const excess = -roomAfter(piece.member);
      if (excess <= 0) return piece;
      const taken = Math.ceil((piece.next.position - this.cursor.position) / BLOCK) * BLOCK;
      // Much of the excess can be the map of a sparse piece, which shrinks with its data.
      size = Math.max(taken - Math.ceil(excess / BLOCK) * BLOCK, Math.floor(taken / 2 / BLOCK) * BLOCK);
    }
    return undefined;
  }

  accept(piece: Piece): void {
    this.cursor = piece.next;
  }

  /** The next piece, with at most so many bytes of data. */
  cut(most: number): Piece {
    const { entry, cursor } = this;
    const extents: Extent[] = [];
    let [taken, index, end] = [0, cursor.extent, cursor.offset];
    for (let extent = this.extents[index]; extent && taken < most; extent = this.extents[index]) {
      const start = Math.max(extent.offset, cursor.offset);
      end = Math.min(extent.offset + extent.length, start + most - taken);
      extents.push({ offset: start - cursor.offset, length: end - start });
      taken += end - start;
      if (end === extent.offset + extent.length) index++;
    }
    if (index === this.extents.length) end = entry.size;

    const size = end - cursor.offset;
    const path = pieceName(entry.path, cursor.offset);
    const layout = layoutOf({ ...entry, path, size, extents: taken < size ? extents : undefined });
    const extras: RowExtras = { ...this.extras, piece: [cursor.offset, size] };
    return {
      member: new Member(entry, layout, extras, this.content, cursor.position).keep(),
      next: { offset: end, position: cursor.position + taken, extent: index },
    };
  }
}
