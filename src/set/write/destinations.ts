import { ArchiveError } from "../../format/error.js";
import { formatSize } from "../../select/size.js";
import type { Store } from "../../store/store.js";
import { SMALLEST_CAP } from "../layout/volume-index.js";

/** Shares out the volumes among folders of limited space, which are filled in turn. */
export class Destinations {
  private current = 0;
  private readonly used: number[];

  /** `reserve` is kept free in each folder for the manifest and the digests, which are written last. */
  constructor(
    private readonly stores: readonly Store[],
    private readonly quotas: readonly number[],
    private readonly reserve: number,
  ) {
    this.used = stores.map(() => 0);
  }

  /** The first folder, from the one in hand on, with room for `needed` bytes; and all the room that it has. */
  choose(needed: number): { store: Store; room: number } {
    for (let store = this.stores[this.current]; store; store = this.stores[++this.current]) {
      const room = this.roomIn(store) - this.reserve;
      if (room >= Math.max(needed, SMALLEST_CAP)) return { store, room };
    }
    throw this.full(this.stores.at(-1), "the quota is used up");
  }

  charge(store: Store, bytes: number): void {
    const at = this.stores.indexOf(store);
    this.used[at] = (this.used[at] ?? 0) + bytes;
    this.current = Math.max(this.current, at);
  }

  checkRoom(store: Store, bytes: number): void {
    if (bytes > this.roomIn(store))
      throw this.full(store, `the quota has no room for the manifest, of ${formatSize(bytes)}`);
  }

  private roomIn(store: Store): number {
    const at = this.stores.indexOf(store);
    return (this.quotas[at] ?? Infinity) - (this.used[at] ?? 0);
  }

  private full(store: Store | undefined, reason: string): ArchiveError {
    return new ArchiveError("BALE_NO_SPACE", reason, {
      path: store?.pathOf("") || ".",
      nextStep: "Raise --quota or add another --to, and go on with --resume.",
    });
  }
}
