import { vi } from "vitest";
import { backEnds } from "../support/ffi.js";

export const MODES = backEnds("system libraries", "no FFI");

/** A fresh copy of the layer, since it chooses its back ends once. */
export async function loadLayer(mode: string) {
  const before = process.env.BALE_NO_FFI;
  if (mode === "no FFI") process.env.BALE_NO_FFI = "1";
  vi.resetModules();
  (await import("../../src/os/ffi.js")).loadKoffi();
  if (before === undefined) delete process.env.BALE_NO_FFI;
  return { ...(await import("../../src/filter/frames.js")), ...(await import("../../src/filter/registry.js")) };
}
