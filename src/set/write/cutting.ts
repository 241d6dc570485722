// Spreads a file that no volume can hold over several.
import { BLOCK } from "../../format/tar/layout.js";
import { FRAME_SIZE } from "../layout/volume-index.js";
import { Carver, MOST_CARVED } from "./carver.js";
import type { Cutter, Piece } from "./cutter.js";
import { type FrameMaker, FREE, plus } from "./frames.js";
import type { Folder } from "./member.js";
import type { Pipeline } from "./pipeline.js";
import type { Volumes } from "./volumes.js";

/** No piece is started in less than this share of a volume. */
const SMALLEST_PIECE_SHARE = 0.005;
/** Data that keeps more than this share of its size is not worth carving. */
const WORTH_CARVING = 0.95;
/** About the most of a volume that one carved frame should take: that at the volume's end is compressed twice. */
const FRAME_SHARE = 0.25;
/** A carver stays while its frames are within this factor of the best size. */
const TOLERANCE = 3;

/**
 * A piece that is sized as if it would not compress is sure to fit, and needs no room to wait in; what it saves goes to
 * the next. Where that would make many small pieces, a {@link Carver} makes one.
 */
export class Cutting {
  private carver: Carver | undefined;
  private hold: Buffer | undefined;

  constructor(
    private readonly pipeline: Pipeline,
    private readonly volumes: Volumes,
    private readonly maker: FrameMaker,
    private readonly capacity: number,
    private readonly onFrame: (bytes: number) => void,
  ) {}

  /** Says whether a volume has room for any piece. */
  async store(cutter: Cutter, parent: Folder | undefined): Promise<boolean> {
    const { pipeline, volumes } = this;
    await pipeline.drain();
    try {
      while (!cutter.isDone) {
        const piece = this.surePiece(cutter) ?? (await this.moveOn(cutter, parent));
        if (!piece) return false;
        const [room, start] = [volumes.roomAfter(FREE), cutter.position];
        if (!(room <= MOST_CARVED && (await this.carver?.carve(this.onFrame)))) {
          await pipeline.stream(piece.member, this.onFrame);
          await pipeline.drain();
          cutter.accept(piece);
        }
        this.adapt(cutter, room - volumes.roomAfter(FREE), cutter.position - start);
      }
      return true;
    } finally {
      this.dropCarver();
    }
  }

  private surePiece(cutter: Cutter): Piece | undefined {
    const { volumes, maker } = this;
    const room = volumes.roomAfter(FREE);
    if (room < this.capacity * SMALLEST_PIECE_SHARE) return undefined;
    return cutter.propose(room, (piece) => volumes.roomAfter(maker.boundOf(piece)));
  }

  /** Starts the next volume, and returns a piece that is sure to fit there. */
  private async moveOn(cutter: Cutter, parent: Folder | undefined): Promise<Piece | undefined> {
    const { volumes, maker } = this;
    const parents = await maker.costOfChain(parent);
    const smallest = Math.max(Math.floor(this.capacity * SMALLEST_PIECE_SHARE), BLOCK);
    const least = cutter.propose(smallest, (piece) => volumes.roomAlone(plus(parents, maker.boundOf(piece))));
    if (!least) return undefined;
    await volumes.next(parent, plus(parents, maker.boundOf(least.member)));
    return this.surePiece(cutter) ?? least;
  }

  /** Chooses how to go on, after a piece with `size` bytes of data that took `cost` bytes. */
  private adapt(cutter: Cutter, cost: number, size: number): void {
    const span = Math.min(this.capacity, MOST_CARVED);
    // A small piece tells more of its header than of its data.
    if (size < (span * FRAME_SHARE) / 2) return;
    if (cost > size * WORTH_CARVING || cutter.position % BLOCK > 0) return this.dropCarver();
    const best = Math.min(FRAME_SIZE, BLOCK * Math.ceil((span * FRAME_SHARE * size) / cost / BLOCK));
    const present = this.carver?.frameSize ?? 0;
    if (best <= present * TOLERANCE && present <= best * TOLERANCE) return;
    this.dropCarver();
    this.carver = new Carver(cutter, this.volumes, this.maker, (this.hold ??= Buffer.allocUnsafeSlow(span)), best);
  }

  private dropCarver(): void {
    this.carver?.close();
    this.carver = undefined;
  }
}
