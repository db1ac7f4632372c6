import { crc32 } from "node:zlib";
import { type Codec, NO_STATE, type Restart, restartsAtMagic } from "../codec.ts";
import { damaged } from "../errors.ts";
import type { Input } from "../input.ts";
import { DeflateDecoder } from "./deflate-decoder.ts";
import { createInflater, type Inflater } from "./inflater.ts";

const NAME = "gzip";
const MAGIC = Uint8Array.of(0x1f, 0x8b, 8);
const FLAG = { headerCrc: 2, extra: 4, name: 8, comment: 16, reserved: 0xe0 } as const;
const IDLE_DECODERS = 20;

type Pieces = AsyncGenerator<Uint8Array | Restart, void>;

/** RFC 1952, section 2.3. */
async function skipHeader(input: Input): Promise<void> {
  let crc = 0;
  const take = async (length: number): Promise<Buffer> => {
    const bytes = await input.take(length, NAME);
    if (length > 0) crc = crc32(bytes, crc);
    return bytes;
  };
  const flags = (await take(10)).readUInt8(3);
  if (flags & FLAG.reserved) throw damaged(NAME, "a header has unknown flags");
  if (flags & FLAG.extra) await take((await take(2)).readUInt16LE());
  for (const field of [FLAG.name, FLAG.comment]) {
    for (let ended = !(flags & field); !ended; ) {
      const bytes = await input.need(1, NAME);
      ended = (await take(bytes.indexOf(0) + 1 || bytes.length)).at(-1) === 0;
    }
  }
  if (flags & FLAG.headerCrc && (await input.take(2, NAME)).readUInt16LE() !== (crc & 0xffff)) {
    throw damaged(NAME, "the checksum of a header is wrong");
  }
}

async function* decodeMembers(decoder: DeflateDecoder, input: Input, state: Uint8Array): Pieces {
  if (state.length > 0) {
    yield* decoder.stream(state);
    await input.take(8, NAME);
  }
  while (await input.hasMember(NAME)) {
    yield { input: input.offset, state: NO_STATE };
    await skipHeader(input);
    let [crc, size] = [0, 0];
    for await (const piece of decoder.stream(NO_STATE)) {
      if (piece instanceof Uint8Array && piece.length > 0) [crc, size] = [crc32(piece, crc), size + piece.length];
      yield piece;
    }
    const trailer = await input.take(8, NAME);
    if (trailer.readUInt32LE(0) !== crc) throw damaged(NAME, "its checksum is wrong");
    if (trailer.readUInt32LE(4) !== size % 2 ** 32) throw damaged(NAME, "its length is wrong");
  }
}

function inflatingCodec(name: "gzip" | "deflate", create: () => Promise<Inflater>): Codec {
  return {
    checkpoints: true,
    idleDecoders: IDLE_DECODERS,
    async *decode(input: Input, state: Uint8Array, spacing: () => number): Pieces {
      const inflater = await create();
      try {
        const decoder = new DeflateDecoder(name, inflater, input, spacing);
        yield* name === NAME ? decodeMembers(decoder, input, state) : decoder.stream(state);
      } finally {
        inflater.close();
      }
    },
    candidates: (bytes: Buffer, offset: number) => (name === NAME ? restartsAtMagic(bytes, offset, MAGIC) : []),
  };
}

export function gzipCodec(create: () => Promise<Inflater> = createInflater): Codec {
  return inflatingCodec(NAME, create);
}

/** Deflate with no header and no checksum, as in a zip member. */
export function deflateCodec(): Codec {
  return inflatingCodec("deflate", createInflater);
}
