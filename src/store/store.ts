/**
 * A folder, near or far, that holds the files of sets. A name is a file in it, or "sub/file" one level down; such a
 * subfolder comes and goes with its files. Calls may overlap, and fail with an ArchiveError that names the file.
 */
export interface Store {
  /** The folder's path, if it is on this machine. */
  readonly folder?: string;
  /** The file's path or address, as a person would type it. */
  pathOf(name: string): string;
  /** The whole files whose names start with `prefix`, at its level only. None, if the folder does not exist. */
  list(prefix: string): Promise<string[]>;
  /** Fails with `BALE_NOT_FOUND` if there is no such file. */
  open(name: string): Promise<StoredFile>;
  create(name: string): Promise<NewFile>;
  /** Replaces `to`. At every instant `to` is its old or its new self, whole, and `from` stays until it is the new. */
  rename(from: string, to: string): Promise<void>;
  /** Succeeds if there is no such file. */
  remove(name: string): Promise<void>;
  /**
   * Clears away what killed runs left of files that they never committed, among the `wanted` names that start with
   * `prefix`.
   */
  sweep(prefix: string, wanted?: (name: string) => boolean): Promise<void>;
  close(): Promise<void>;
}

export interface StoredFile {
  readonly size: number;
  /** Fills `target` from `position`, or fails: with `BALE_TRUNCATED` if the file ends first. */
  read(target: Uint8Array, position: number): Promise<void>;
  close(): Promise<void>;
}

/** A file that nobody sees until it is whole. One call at a time. */
export interface NewFile {
  /** The caller may reuse the bytes once this has settled. */
  write(bytes: Uint8Array): Promise<void>;
  /** Makes it durable, then puts it under its name, in place of any file there. If that fails, nothing is left. */
  commit(): Promise<void>;
  /** Leaves nothing behind. Never fails. */
  abort(): Promise<void>;
}
