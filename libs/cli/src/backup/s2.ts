// nats-server's snapshots are in S2 frames: a type, a length in three bytes, and for data a checksum and then the data.
const [COMPRESSED, PLAIN] = [0, 1];
export const HEAD_BYTES = 4;
const DATA_AT = 8;
/** The most that the format allows in a frame. */
const MAX_DATA_BYTES = 4 * 1024 * 1024;
const SMALL_FRAME_BYTES = 16 * 1024;

export const frameLength = (head: Buffer): number => HEAD_BYTES + head.readUIntLE(1, 3);
export const holdsData = (head: Buffer): boolean => head[0] === COMPRESSED || head[0] === PLAIN;

const damaged = () => new Error("its snapshot is damaged");

export function dataIn(frame: Buffer): Buffer {
  if (frame.length < DATA_AT) throw damaged();
  return frame[0] === PLAIN ? frame.subarray(DATA_AT) : inflate(frame.subarray(DATA_AT));
}

/**
 * The same snapshot in small frames. From 2.15 a server syncs each message that it restores, and gives up if one frame
 * keeps it for 5 s. Its own frames hold a megabyte, which can be thousands of messages.
 */
export async function* inSmallFrames(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let rest = Buffer.alloc(0);
  for await (const chunk of chunks) {
    rest = Buffer.concat([rest, chunk]);
    while (rest.length >= HEAD_BYTES && rest.length >= frameLength(rest)) {
      const frame = rest.subarray(0, frameLength(rest));
      rest = rest.subarray(frame.length);
      if (holdsData(frame)) yield* split(frame);
      else yield frame;
    }
  }
  if (rest.length > 0) throw new Error("its snapshot is cut short");
}

function* split(frame: Buffer): Generator<Buffer> {
  const data = dataIn(frame);
  if (checksumOf(data) !== frame.readUInt32LE(HEAD_BYTES)) throw damaged();
  for (let start = 0; start < data.length; start += SMALL_FRAME_BYTES) {
    const part = data.subarray(start, start + SMALL_FRAME_BYTES);
    const head = Buffer.alloc(DATA_AT, PLAIN);
    head.writeUIntLE(DATA_AT - HEAD_BYTES + part.length, 1, 3);
    head.writeUInt32LE(checksumOf(part), HEAD_BYTES);
    yield Buffer.concat([head, part]);
  }
}

const CRC32C = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  return crc;
});

/** CRC-32C, masked as Snappy's framing asks. */
function checksumOf(data: Buffer): number {
  let crc = -1;
  for (let at = 0; at < data.length; at++) crc = (crc >>> 8) ^ (CRC32C[(crc ^ (data[at] ?? 0)) & 0xff] ?? 0);
  return (((~crc >>> 15) | (~crc << 17)) + 0xa282ead8) >>> 0;
}

/** S2 is Snappy's block format, plus a code that repeats the last distance. No npm package reads it. */
function inflate(block: Buffer): Buffer {
  let at = 0;
  const next = (bytes: number) => {
    at += bytes;
    if (at > block.length) throw damaged();
    return block.readUIntLE(at - bytes, bytes);
  };
  let size = 0;
  for (let shift = 0, byte = 0x80; byte & 0x80; shift += 7) {
    byte = next(1);
    size |= (byte & 0x7f) << shift;
  }
  if (size < 0 || size > MAX_DATA_BYTES) throw damaged();
  const out = Buffer.alloc(size);
  for (let filled = 0, distance = 0; at < block.length; ) {
    const tag = next(1);
    const kind = tag & 3;
    let length = (tag >> 2) + 1;
    if (kind === 0) {
      if (length > 60) length = next(length - 60) + 1;
      filled += block.copy(out, filled, at, at + length);
      at += length;
      continue;
    }
    if (kind === 1) {
      const code = (tag >> 2) & 7;
      const given = ((tag >> 5) << 8) | next(1);
      length = 4 + (given || code < 5 ? code : next(code - 4) + (code === 5 ? 4 : 256 ** (code - 5)));
      distance = given || distance;
    } else distance = next(kind === 2 ? 2 : 4);
    if (filled + length > size) throw damaged();
    for (const end = filled + length; filled < end; filled++) out[filled] = out[filled - distance] ?? 0;
  }
  return out;
}
