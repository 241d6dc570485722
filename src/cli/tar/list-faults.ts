// Lists of names are read as bytes, as GNU tar does. This tells the user when one was saved as Windows saves text.

const BYTE_ORDER_MARK = /^(\ufeff|\udcff\udcfe|\udcfe\udcff)/;
/** With a byte order mark, or else with a first line of narrow characters, in either byte order. */
const UTF_16 = /^(\udcff\udcfe|\udcfe\udcff|([^\0\n]\0){1,4096}\n\0|(\0[^\0\n]){1,4096}\0\n)/;

export const IS_UTF_16 = "the list is in UTF-16: save it as UTF-8, without a byte order mark";

export function isUtf16(text: string): boolean {
  return UTF_16.test(text);
}

/** To follow the message that a name was not found: why, if its list is to blame. */
export function listHint(name: string): string {
  const faults = [
    BYTE_ORDER_MARK.test(name) && "starts with a byte order mark: save its list without one",
    name.endsWith("\r") && "ends in a carriage return: does its list have Windows line ends?",
  ];
  return faults.map((fault) => (fault ? ` (the name ${fault})` : "")).join("");
}

/** A pattern that cannot match fails without a sound, so a list of them is looked at beforehand. */
export function patternListFault(text: string): string | undefined {
  if (isUtf16(text)) return `nothing will be excluded, since ${IS_UTF_16}`;
  if (!BYTE_ORDER_MARK.test(text) || /^\ufeff\s*(\n|$)/.test(text)) return undefined;
  return "the first pattern will match nothing, since it starts with a byte order mark: save the list without one";
}
