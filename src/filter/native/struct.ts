import type { TypeObject } from "koffi";
import type { Koffi } from "../../os/ffi.js";

/** A C struct at a fixed address, since the libraries keep pointers to their streams. It starts as all zeros. */
export class Struct<Field extends string> {
  readonly memory: Uint8Array;
  /** Native code knows only the addresses of these, so they must not be collected. */
  private readonly pointedAt = new Map<Field, Uint8Array>();

  constructor(
    private readonly koffi: Koffi,
    private readonly type: TypeObject,
    private readonly fields: Record<Field, string | TypeObject>,
  ) {
    this.memory = new Uint8Array(new ArrayBuffer(koffi.sizeof(type)));
  }

  get(field: Field): unknown {
    return this.koffi.decode(this.memory, this.koffi.offsetof(this.type, field), this.fields[field]);
  }

  set(field: Field, value: number | bigint): void {
    this.koffi.encode(this.memory, this.koffi.offsetof(this.type, field), this.fields[field], value);
  }

  /** Where a field is in the process's memory, for another thread. */
  addressOf(field: Field): bigint {
    return this.koffi.address(this.memory) + BigInt(this.koffi.offsetof(this.type, field));
  }

  /** Sets a pointer and its length together, so that the length is never beyond the buffer. */
  point(pointer: Field, length: Field, bytes: Uint8Array): void {
    this.pointedAt.set(pointer, bytes);
    this.set(pointer, this.koffi.address(bytes));
    this.set(length, bytes.length);
  }
}

/** Returns a maker of structs with these fields, laid out as the platform's C compiler would. */
export function defineStruct<Field extends string>(
  koffi: Koffi,
  fields: Record<Field, string | TypeObject>,
): () => Struct<Field> {
  const type = koffi.struct(fields);
  return () => new Struct(koffi, type, fields);
}
