export { ArchiveError, type ErrorCode, type Severity } from "./format/error.js";
