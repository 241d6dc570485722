// Without FFI, bale warns of what it cannot keep. A test of something else passes over those warnings.
import { hasFfi } from "./programs.js";

export function withoutFfiNotes(stderr: string) {
  return hasFfi ? stderr : stderr.replace(/^.*without FFI.*\n/gm, "");
}

export function apartFromFfi(problems) {
  return problems.filter(({ severity, reason }) => hasFfi || severity !== "warn" || !reason.includes("without FFI"));
}
