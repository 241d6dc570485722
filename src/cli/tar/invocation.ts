import { Listing } from "./listing.js";
import { Monitor } from "./monitor.js";
import { Naming } from "./naming.js";
import type { Output } from "./output.js";
import type { Settings } from "./settings.js";
import { Terminal } from "./terminal.js";
import { Volumes } from "./volumes.js";

/** What all the parts of one run share. */
export class Invocation {
  readonly listing: Listing;
  readonly naming: Naming;
  readonly terminal: Terminal;
  readonly monitor: Monitor;
  readonly volumes: Volumes;

  constructor(
    readonly settings: Settings,
    readonly output: Output,
  ) {
    this.listing = new Listing(settings, output);
    this.naming = new Naming(settings, output);
    this.terminal = new Terminal(settings, output);
    this.monitor = new Monitor(settings, output);
    this.volumes = new Volumes(this);
  }
}
