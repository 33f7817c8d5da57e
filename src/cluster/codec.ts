/*
 * Plain data with typed arrays, as bytes: the length of a JSON text in four bytes, that text, and then the arrays'
 * own bytes in order. In the text an array is {"$array": [type, length]}. V8's serialiser would do, were its format
 * not free to differ between the Node releases of a coordinator and its workers.
 */
const TYPES = { Float64Array, Float32Array, Uint32Array, Uint16Array };

export function encode(value: unknown): Buffer {
  const arrays: Uint8Array[] = [];
  const text = JSON.stringify(value, (_, item) => {
    if (!ArrayBuffer.isView(item)) return item;
    arrays.push(new Uint8Array(item.buffer, item.byteOffset, item.byteLength));
    return { $array: [item.constructor.name, (item as Uint32Array).length] };
  });
  const length = Buffer.alloc(4);
  length.writeUInt32LE(Buffer.byteLength(text));
  return Buffer.concat([length, Buffer.from(text), ...arrays]);
}

/** Throws on bytes that {@link encode} did not write. It never allocates more than it was given. */
export function decode(bytes: Buffer): unknown {
  let at = 4 + bytes.readUInt32LE(0);
  const value = JSON.parse(bytes.toString('utf8', 4, at), (_, item) => {
    if (!Array.isArray(item?.$array)) return item;
    const [name, length] = item.$array;
    if (!Object.hasOwn(TYPES, name)) throw new RangeError('An array is of an unknown type.');
    const Type = TYPES[name as keyof typeof TYPES];
    const end = at + length * Type.BYTES_PER_ELEMENT;
    if (!Number.isInteger(length) || length < 0 || end > bytes.length)
      throw new RangeError('An array is cut short.');
    const array = new Type(length);
    new Uint8Array(array.buffer).set(bytes.subarray(at, end));
    at = end;
    return array;
  });
  if (at !== bytes.length) throw new RangeError('The message has the wrong length.');
  return value;
}
