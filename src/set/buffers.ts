/** Large buffers, used again and again. The pages of one that is never filled take no memory. */
export class BufferPool {
  private readonly free: Buffer[] = [];

  constructor(private readonly size: number) {}

  /** A buffer of at least `size` bytes. */
  take(size = this.size): Buffer {
    return size > this.size ? Buffer.allocUnsafeSlow(size) : (this.free.pop() ?? Buffer.allocUnsafeSlow(this.size));
  }

  give(buffer: Buffer): void {
    if (buffer.length === this.size) this.free.push(buffer);
  }
}
