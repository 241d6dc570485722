export type FrameCompression = "zstd" | "gzip" | "none";

/**
 * Compresses a volume in frames that each decode alone, and that stock tools read as one stream when joined.
 * `encode` and `decode` work off the main thread, and any number of calls may be under way.
 */
export interface FrameCodec {
  readonly name: FrameCompression;
  /** What follows ".tar" in a volume's name. */
  readonly suffix: string;
  /** The most that `encode` can make of `size` bytes, whatever they are. Never falls as `size` rises. */
  bound(size: number): number;
  /**
   * Makes one frame, in `scratch` if that saves an allocation; `scratch` holds at least `bound(data.length)` bytes.
   * The result may be a view of either argument. An `urgent` call goes ahead of those that wait for a thread.
   */
  encode(data: Uint8Array, scratch: Uint8Array, urgent?: boolean): Promise<Uint8Array>;
  /**
   * Decodes one frame that must give exactly `scratch.length` bytes, or fails with `BALE_DAMAGED`.
   * The result may be a view of either argument.
   */
  decode(frame: Uint8Array, scratch: Uint8Array): Promise<Uint8Array>;
  /** Waits for the calls under way, then frees what they used. */
  close(): Promise<void>;
}

export interface FrameCodecOptions {
  level?: number;
  /** How many frames are worked on at once. */
  threads: number;
}

/** The work on single frames, with no queue. `encode` and `decode` have the contracts that `FrameCodec` gives them. */
export interface FrameCoder extends Pick<FrameCodec, "suffix" | "bound" | "decode"> {
  encode(data: Uint8Array, scratch: Uint8Array): Promise<Uint8Array>;
  /** Called when no call is under way. */
  free(): void;
}
