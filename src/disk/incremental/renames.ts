// Works out the renames that turn the directories of the last dump into those of this one, by trying them on a model of
// the restored tree. A directory that no rename can put in its place is dumped in full, which is always right.
import { components, splitPath } from "../../format/path.js";
import type { DumpItem } from "../../format/tar/dumpdir.js";
import type { KnownDirectory } from "../../format/tar/snapshot.js";

/** A directory of this dump. */
export interface Claimant {
  readonly path: string;
  /** What it was in the last dump. This is taken away if it cannot be moved here. */
  former: KnownDirectory | undefined;
}

class Node {
  readonly children = new Map<string, Node>();
  parent: Node | undefined;
  name = "";
  known: KnownDirectory | undefined;
  claimant: Claimant | undefined;
  isSettled = false;

  moveTo(parent: Node | undefined, name: string): this {
    this.parent?.children.delete(this.name);
    parent?.children.set(name, this);
    this.parent = parent;
    this.name = name;
    return this;
  }

  hasFile(name: string): boolean {
    return this.known?.items?.some((item) => item.name === name && item.code !== "D") ?? false;
  }
}

function namesOf(path: string): string[] {
  return path.startsWith("/") ? ["/", ...components(path)] : components(path);
}

/** `claimants` come with each directory before those in it. Returns the `R`, `T` and `X` items, in order. */
export function planRenames(known: readonly KnownDirectory[], claimants: readonly Claimant[]): DumpItem[] {
  return new Planner(known, claimants).plan();
}

class Planner {
  private readonly root = new Node();
  private readonly spare = new Node();
  private readonly nodes = new Map<KnownDirectory | undefined, Node>();
  private readonly steps: DumpItem[] = [];

  constructor(
    known: readonly KnownDirectory[],
    private readonly claimants: readonly Claimant[],
  ) {
    for (const directory of known) {
      const node = this.make(namesOf(directory.path));
      node.known = directory;
      this.nodes.set(directory, node);
    }
    for (const claimant of claimants) {
      const node = this.nodes.get(claimant.former);
      if (node && !node.claimant) node.claimant = claimant;
      else claimant.former = undefined;
    }
  }

  plan(): DumpItem[] {
    for (const claimant of this.claimants) {
      const own = this.nodes.get(claimant.former);
      if (own && !this.bring(own)) this.abandon(own);
      // Whatever stays here becomes this directory, so it must not be carried off later.
      const occupant = this.find(namesOf(claimant.path));
      if (occupant?.claimant && occupant.claimant !== claimant && !this.bring(occupant)) this.abandon(occupant);
      this.make(namesOf(claimant.path)).isSettled = true;
    }
    return this.steps;
  }

  private abandon(node: Node): void {
    if (node.claimant) node.claimant.former = undefined;
    node.claimant = undefined;
  }

  /** Moves a directory to where its claimant is, after what is in the way, and says whether that could be done. */
  private bring(node: Node): boolean {
    const chain = this.chainFrom(node);
    if (!chain) return false;
    const last = chain.at(-1) ?? node;
    const isCycle = chain.length > 1 && this.occupantOf(last) === node;
    if (isCycle) {
      this.steps.push({ code: "X", name: splitPath(this.pathOf(node))[0] || "." });
      this.rename(node, "", this.spare, "");
    }
    for (const each of chain.reverse()) {
      const path = each.claimant?.path ?? "";
      const names = namesOf(path);
      if (this.find(names) !== each) this.rename(each, path, this.make(names.slice(0, -1)), names.at(-1) ?? "");
    }
    return true;
  }

  /** The node, the one in its way, the one in the way of that, and so on; `undefined` unless they can all move. */
  private chainFrom(first: Node): Node[] | undefined {
    if (this.occupantOf(first) === first) return [first];
    const chain = new Set<Node>();
    for (let node: Node | undefined = first; node && !chain.has(node); node = this.occupantOf(node)) {
      if (!node.claimant || node.isSettled || node === this.root || this.occupantOf(node) === node) return undefined;
      chain.add(node);
    }
    // If one of them lay on the way to another, or to its new place, each move would change what the next one means.
    const isClear = (node: Node): boolean => this.isWayClear(namesOf(node.claimant?.path ?? ""), chain);
    const isNested = (node: Node): boolean => this.ancestorsOf(node).some((above) => chain.has(above));
    return [...chain].every((node) => isClear(node) && !isNested(node)) ? [...chain] : undefined;
  }

  private isWayClear(names: readonly string[], moving: ReadonlySet<Node>): boolean {
    let node: Node | undefined = this.root;
    for (const name of names) {
      if (!node) return true;
      if (moving.has(node) || (!node.children.has(name) && node.hasFile(name))) return false;
      node = node.children.get(name);
    }
    return names.length > 0;
  }

  private rename(node: Node, path: string, parent: Node, name: string): void {
    this.steps.push({ code: "R", name: this.pathOf(node) }, { code: "T", name: path });
    node.moveTo(parent, name);
  }

  private occupantOf(node: Node): Node | undefined {
    return node.claimant && this.find(namesOf(node.claimant.path));
  }

  private ancestorsOf(node: Node): Node[] {
    const ancestors: Node[] = [];
    for (let above = node.parent; above; above = above.parent) ancestors.push(above);
    return ancestors;
  }

  private pathOf(node: Node): string {
    const names = [node, ...this.ancestorsOf(node)].slice(0, -1).map(({ name }) => name);
    return names.reverse().join("/").replace(/^\/\//, "/");
  }

  private find(names: readonly string[]): Node | undefined {
    return names.reduce<Node | undefined>((node, name) => node?.children.get(name), this.root);
  }

  private make(names: readonly string[]): Node {
    return names.reduce((node, name) => node.children.get(name) ?? new Node().moveTo(node, name), this.root);
  }
}
