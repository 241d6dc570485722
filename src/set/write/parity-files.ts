import { chunksOf, withFile } from "../../store/files.js";
import type { NewFile, Store } from "../../store/store.js";
import type { ParityFile } from "../layout/manifest.js";
import type { SetFacts } from "../layout/volume-index.js";
import type { Spot } from "../location.js";
import { ParityWriter } from "../parity/index.js";
import type { SetOptions } from "../problems.js";
import { DigestingFile } from "./digesting.js";

export interface WrittenParity extends ParityFile {
  readonly store: Store;
}

/** Makes a set's parity files from its volumes as they are stored, and notes their digests. */
export class ParityFiles {
  readonly written: WrittenParity[] = [];
  private readonly writer: ParityWriter;

  /** `placeFor` says where a parity file goes. */
  constructor(
    set: string,
    { maxSize, parityCount }: SetFacts,
    placeFor: (name: string) => Spot,
    private readonly options: Pick<SetOptions, "signal" | "threads">,
  ) {
    const create = async (name: string): Promise<NewFile> => {
      const { store, name: where } = placeFor(name);
      const file = new DigestingFile(await store.create(where), maxSize);
      const commit = async (): Promise<void> => {
        await file.commit();
        this.written.push({ ...file.digest, suffix: name.slice(set.length), store });
      };
      return { write: (bytes) => file.write(bytes), commit, abort: () => file.abort() };
    };
    const { signal, threads } = options;
    this.writer = new ParityWriter({ name: set, count: parityCount, cap: maxSize, create, signal, threads });
  }

  /** A group's parity is committed before its last volume, so a resumed run finds it for every full group. */
  watch(name: string, file: NewFile): NewFile {
    const tap = this.writer.tap(name);
    return {
      async write(bytes) {
        // Both must be done with the bytes before either's failure is told.
        const outcomes = await Promise.allSettled([tap.write(bytes), file.write(bytes)]);
        for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
      },
      async commit() {
        await tap.finish().catch(async (error: unknown) => {
          await file.abort();
          throw error;
        });
        await file.commit();
      },
      abort: async () => {
        await file.abort();
        // The next volume's tap would wait for this one for ever.
        await this.writer.abort();
      },
    };
  }

  /** Takes in a volume that is stored already. */
  async replay(name: string, spot: Spot): Promise<void> {
    const tap = this.writer.tap(name);
    await withFile(spot.store, spot.name, async (file) => {
      for await (const chunk of chunksOf(file, this.options.signal)) await tap.write(chunk);
    });
    await tap.finish();
  }

  close(): Promise<void> {
    return this.writer.close();
  }

  abort(): Promise<void> {
    return this.writer.abort();
  }
}
