// What the layers above use of the stream filters.
export type { FilterName, FilterPosition, FilterSpec, ProgramSpec } from "./codec.js";
export { filterForName, FILTERS } from "./codecs.js";
export { decodeFilters, type DecodeOptions } from "./decode.js";
export { encodeFilters, type EncodeOptions } from "./encode.js";
export { ProgramExit } from "./program.js";
