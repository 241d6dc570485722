// For tests that run with FFI and without.
import { hasFfi } from "./programs.js";

/**
 * Of a suite's two modes, those that this run has to cover. CI sets TEST_FFI_ONLY for a run that it repeats without FFI.
 */
export function backEnds<Mode>(withFfi: Mode, withoutFfi: Mode) {
  if (!hasFfi) return [withoutFfi];
  return process.env.TEST_FFI_ONLY ? [withFfi] : [withFfi, withoutFfi];
}

/** Without FFI, bale warns of what it cannot keep. A test of something else passes over those warnings. */
export function withoutFfiNotes(stderr: string) {
  return hasFfi ? stderr : stderr.replace(/^.*without FFI.*\n/gm, "");
}

export function apartFromFfi(problems) {
  return problems.filter(({ severity, reason }) => hasFfi || severity !== "warn" || !reason.includes("without FFI"));
}
