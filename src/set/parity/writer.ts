import { paddingFor } from "../../format/bytes.js";
import { ArchiveError } from "../../format/error.js";
import type { NewFile } from "../../store/store.js";
import { weight } from "./field.js";
import { GROUP_SIZE, type Layout, layoutFor, type ParityChoice, parityFileName, placeOf } from "./layout.js";
import { creatorPacket, describeGroup, recoveryHeader, recoveryPrefix } from "./packets.js";
import { at, complete, stopped, Sums, type WorkOptions } from "./sums.js";

export interface ParityOptions extends ParityChoice, WorkOptions {
  cap: number;
  create(name: string): Promise<NewFile>;
}

/** Is shown one volume's bytes as they are stored. One call at a time. */
export interface ParityTap {
  /** The caller may reuse the bytes once this has settled. */
  write(bytes: Uint8Array): Promise<void>;
  /** For the last volume of a group, settles once the group's parity files are committed. */
  finish(): Promise<void>;
}

/** Makes a set's parity files as its volumes go by. The same volumes and options always give the same bytes. */
export class ParityWriter {
  private readonly layout: Layout;
  private readonly exponents: number[];
  private sums: Promise<Sums> | undefined;
  /** Those of the open group that are finished. */
  private volumes: { name: string; size: number }[] = [];
  private expected: { group: number; position: number } | undefined;
  /** Settles when the volume that was tapped last is done with. */
  private turn: Promise<void> = Promise.resolve();
  /** For each tap that is not finished, what ends the wait of the next. */
  private readonly unfinished = new Set<(outcome: Promise<void>) => void>();
  private isOver = false;

  constructor(private readonly options: ParityOptions) {
    this.layout = layoutFor(options.cap, options);
    this.exponents = Array.from({ length: options.count }, (_, exponent) => exponent);
  }

  /** Volumes come in order, from the first of any group. A tap waits until the one before it is finished. */
  tap(name: string): ParityTap {
    const { group, position } = this.admit(name);
    const begun = this.turn.then(async () => {
      if (this.isOver) throw stopped();
      const sums = await (this.sums ??= Sums.open(this.options.count, this.options));
      sums.begin(this.exponents.map((exponent) => weight(position, exponent)));
      return sums;
    });
    let passOn: (outcome: Promise<void>) => void;
    this.turn = new Promise((resolve) => this.unfinished.add((passOn = resolve)));
    // Failures reach the caller through the tap.
    void Promise.allSettled([begun, this.turn]);

    let size = 0;
    return {
      write: async (bytes) => {
        size += bytes.length;
        this.checkSize(name, size);
        await (await begun).write(bytes);
      },
      finish: () => {
        const outcome = begun.then((sums) => this.finishVolume(sums, group, { name, size }));
        this.unfinished.delete(passOn);
        passOn(outcome);
        return outcome;
      },
    };
  }

  /** Writes the files of the last group. Whether or not that succeeds, nothing is left to abort. */
  async close(): Promise<void> {
    try {
      if (this.isOver) throw stopped();
      if (this.unfinished.size > 0) throw new ArchiveError("BALE_INVALID_ARGUMENT", "a volume is not finished");
      await this.turn;
      if (this.sums && this.expected && this.volumes.length > 0) {
        await this.writeGroup(await this.sums, this.expected.group);
      }
    } finally {
      await this.abort();
    }
  }

  /** Stops the work, and keeps the files that are committed. Never fails. */
  async abort(): Promise<void> {
    this.isOver = true;
    for (const passOn of this.unfinished) passOn(Promise.resolve());
    await (await this.sums?.catch(() => undefined))?.close();
    await Promise.allSettled([this.turn]);
  }

  private admit(name: string): { group: number; position: number } {
    const place = placeOf(name);
    const { group, position } = this.expected ?? { group: place?.group, position: 0 };
    if (!place || name !== this.options.name + place.suffix || place.group !== group || place.position !== position) {
      throw new ArchiveError("BALE_INVALID_ARGUMENT", "this is not the volume that parity needs next", { path: name });
    }
    this.expected = position + 1 < GROUP_SIZE ? { group, position: position + 1 } : { group: group + 1, position: 0 };
    return place;
  }

  private checkSize(path: string, size: number): void {
    if (size <= this.layout.capacity) return;
    throw new ArchiveError("BALE_DOES_NOT_FIT", "the volume leaves its parity files no room within the cap", { path });
  }

  private async finishVolume(sums: Sums, group: number, volume: { name: string; size: number }): Promise<void> {
    this.checkSize(volume.name, volume.size);
    // PAR2 gives an empty file no slice, and so the volumes after it other constants.
    if (volume.size === 0)
      throw new ArchiveError("BALE_INVALID_ARGUMENT", "the volume is empty", { path: volume.name });
    sums.end();
    if (this.volumes.push(volume) === GROUP_SIZE) await this.writeGroup(sums, group);
  }

  private async writeGroup(sums: Sums, group: number): Promise<void> {
    const largest = Math.max(...this.volumes.map(({ size }) => size));
    const sliceSize = largest + paddingFor(largest, 4);
    const digests = await sums.digests(sliceSize);
    const volumes = this.volumes.map((volume, position) => ({ ...volume, ...at(digests, position) }));
    const { setId, description } = describeGroup(volumes, sliceSize);
    const creator = creatorPacket(setId);
    const described = Buffer.concat([creator, description]);
    const headers = await Promise.all(
      this.exponents.map(async (exponent) => {
        const prefix = recoveryPrefix(setId, exponent);
        return recoveryHeader(prefix, sliceSize, await sums.md5(exponent, prefix, sliceSize));
      }),
    );
    const { describesApart } = this.layout;
    for (const [exponent, header] of headers.entries()) {
      const create = (slices: 0 | 1): Promise<NewFile> =>
        this.options.create(parityFileName(this.options.name, group, exponent, slices));
      if (describesApart) await complete(await create(0), (file) => file.write(described));
      await complete(await create(1), async (file) => {
        await file.write(Buffer.concat([describesApart ? creator : described, header]));
        await sums.copy(exponent, sliceSize, file);
      });
    }
    sums.clear();
    this.volumes = [];
  }
}
