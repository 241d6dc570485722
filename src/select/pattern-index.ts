// Two ways to find, among very many patterns, the few that concern a name.

/** Hears of an item, and returns true to end the search. */
export type Visit<Item> = (item: Item) => boolean;

function append<Key, Item>(map: Map<Key, Item[]>, key: Key, item: Item): void {
  const items = map.get(key);
  if (items) items.push(item);
  else map.set(key, [item]);
}

/** Items filed under plain text that must equal a run of whole components of the name. */
export class ComponentIndex<Item> {
  private readonly items = new Map<string, Item[]>();
  /** Checking a length is much cheaper than cutting out and hashing a string. */
  private readonly lengths = new Set<number>();
  private longest = -1;
  private readonly anchored: boolean;

  /** If `anchored`, only runs from the start of the name count. */
  constructor(anchored: boolean) {
    this.anchored = anchored;
  }

  add(text: string, item: Item): void {
    append(this.items, text, item);
    this.lengths.add(text.length);
    this.longest = Math.max(this.longest, text.length);
  }

  /** `isLast` tells whether the run reaches the end of the name. */
  search(name: string, visit: (item: Item, isLast: boolean) => boolean): boolean {
    if (this.longest < 0) return false;
    let start = 0;
    do {
      for (let end = endOfComponent(name, start); end - start <= this.longest; end = endOfComponent(name, end + 1)) {
        const isLast = end === name.length;
        const items = this.lengths.has(end - start) ? this.items.get(name.slice(start, end)) : undefined;
        if (items?.some((item) => visit(item, isLast))) return true;
        if (isLast) break;
      }
      start = this.anchored ? 0 : name.indexOf("/", start) + 1;
    } while (start > 0);
    return false;
  }
}

function endOfComponent(name: string, start: number): number {
  const slash = name.indexOf("/", start);
  return slash < 0 ? name.length : slash;
}

/** Up to this many items, trying each is quicker than hashing the name. */
const SCAN_LIMIT = 24;
const WINDOW = 10;

/** Stays within 30 bits, which V8 keeps as small integers. */
function extendHash(hash: number, unit: number): number {
  return (Math.imul(hash, 1_000_003) + unit + 1) & 0x3fffffff;
}

/**
 * Items that can only concern a name that holds certain texts. Each is filed under one short window of those texts,
 * the one that the fewest other items use, so a shared prefix or suffix does not put them all in one bucket.
 */
export class SubstringIndex<Item> {
  private readonly scanned: Item[] = [];
  private readonly buckets = new Map<number, Item[]>();
  /** Bit n is set if some window is n units wide. */
  private widths = 0;

  add(texts: readonly string[], item: Item): void {
    if (texts.length === 0 || this.scanned.length < SCAN_LIMIT) {
      this.scanned.push(item);
      return;
    }
    let best = { hash: 0, width: 0, load: Infinity };
    for (const text of texts) {
      const width = Math.min(text.length, WINDOW);
      for (let start = 0; start + width <= text.length; start++) {
        let hash = 0;
        for (let i = 0; i < width; i++) hash = extendHash(hash, text.charCodeAt(start + i));
        const load = this.buckets.get(hash)?.length ?? 0;
        if (load < best.load || (load === best.load && width >= best.width)) best = { hash, width, load };
      }
    }
    append(this.buckets, best.hash, item);
    this.widths |= 1 << best.width;
  }

  /** Visits, once each, all items that may concern the name, and perhaps a few others. */
  search(name: string, visit: Visit<Item>): boolean {
    if (this.scanned.some(visit)) return true;
    if (this.widths === 0) return false;
    const seen = new Set<Item[]>();
    for (let start = 0; start < name.length; start++) {
      let hash = 0;
      for (let width = 1; this.widths >> width !== 0 && start + width <= name.length; width++) {
        hash = extendHash(hash, name.charCodeAt(start + width - 1));
        const items = this.widths & (1 << width) ? this.buckets.get(hash) : undefined;
        if (!items || seen.has(items)) continue;
        if (items.some(visit)) return true;
        seen.add(items);
      }
    }
    return false;
  }
}
