import type * as Threads from "node:worker_threads";
import { startWorker } from "../../os/worker.js";
import { type Calls, type Reply, type Request, workerMain } from "./worker-main.js";

interface Waiter {
  resolve(result: unknown): void;
  reject(error: Error): void;
}

/** A worker that answers calls in order. After one has failed, all do. Idle, it does not keep the process alive. */
export class ParityThread {
  private readonly worker: Threads.Worker;
  private readonly waiters: Waiter[] = [];
  private failure: Error | undefined;

  constructor() {
    this.worker = startWorker(workerMain, undefined);
    this.worker.on("message", (reply: Reply) => this.hear(reply));
    this.worker.on("error", (error) => this.fail(error));
    this.worker.on("exit", () => this.fail(new Error("the thread ended")));
    this.worker.unref();
  }

  call<Name extends keyof Calls>(call: Name, ...args: Parameters<Calls[Name]>): Promise<ReturnType<Calls[Name]>> {
    if (this.failure) return Promise.reject(this.failure);
    return new Promise((resolve, reject) => {
      this.waiters.push({ resolve, reject });
      this.worker.ref();
      this.worker.postMessage({ call, args } satisfies Request);
    });
  }

  /** Once this has settled, the thread touches no descriptor. */
  async stop(reason: Error): Promise<void> {
    this.fail(reason);
    this.worker.ref();
    await this.worker.terminate();
  }

  private hear(reply: Reply): void {
    if (this.failure) return;
    if ("result" in reply) this.waiters.shift()?.resolve(reply.result);
    else this.fail(Object.assign(new Error(reply.message), reply.details));
    if (this.waiters.length === 0) this.worker.unref();
  }

  private fail(error: Error): void {
    this.failure ??= error;
    for (const waiter of this.waiters.splice(0)) waiter.reject(this.failure);
  }
}
