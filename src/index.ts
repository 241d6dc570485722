// The public API. Whatever is exported here is promised for good.
export type { ArchiveEntry } from "./api/archive-entry.js";
export type { EntryContent } from "./api/content.js";
export { type ArchiveWriter, createArchive, type CreateOptions, type Format } from "./api/create-archive.js";
export type { EntryInfo, EntryType } from "./api/entry.js";
export { extract, type ExtractOptions } from "./api/extract.js";
export type { NewEntry } from "./api/new-entry.js";
export { type ArchiveReader, openArchive } from "./api/open-archive.js";
export type { Filter, FilterInfo, FormatInfo } from "./api/options.js";
export type { Limits, ReadOptions } from "./api/reading.js";
export { list, mirror, pack, repair, restore, runPlan, split, verify } from "./api/sets.js";
export type { Sink } from "./api/sink.js";
export type { Source } from "./api/source.js";
export type { TreeOptions } from "./api/tree.js";
export type { ReadLimits } from "./archive/limits.js";
export { ArchiveError, type ErrorCode, type ErrorDetails, type Severity } from "./format/error.js";
export type * from "./set/index.js";
