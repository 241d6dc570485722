import { nodeV8 } from "./on-need.js";

const GROWTH_PERCENT = 40;
/** V8 refuses saved bytecode once a flag has changed, so this waits until the command's chunks are loaded. */
const DELAY_MILLISECONDS = 1000;

/** Where memory is plentiful, V8 lets its heap grow to four times what is in use. For a command's process only. */
export function keepHeapSmall(): void {
  const limit = (): void => nodeV8().setFlagsFromString(`--heap-growing-percent=${GROWTH_PERCENT}`);
  setTimeout(limit, DELAY_MILLISECONDS).unref();
}
