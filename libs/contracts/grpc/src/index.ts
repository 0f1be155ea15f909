import { BinaryWriter } from '@bufbuild/protobuf/wire';

export * as enforcementProto from './generated/capstan/policy/v1/enforcement.js';
export * as usageProto from './generated/capstan/policy/v1/usage.js';
export * as pinningProto from './generated/capstan/registry/v1/pinning.js';
export * as skillsProto from './generated/capstan/registry/v1/skills.js';
export * as searchProto from './generated/capstan/search/v1/search.js';
export * as auditProto from './generated/capstan/audit/v1/audit.js';
export * as admissionProto from './generated/capstan/policy/v1/admission.js';
export * as identityProto from './generated/capstan/policy/v1/identity.js';
export * as policyProto from './generated/capstan/policy/v1/policy.js';
export * as registryProto from './generated/capstan/registry/v1/registry.js';
export * as scannerProto from './generated/capstan/scanner/v1/scanner.js';

const writer = new BinaryWriter();

/**
 * A serializer that reuses one writer, for the busiest methods. The generated ones grow a new buffer for each message,
 * which adds garbage collection.
 */
export function serializerOf<Message>(type: {
  encode(message: Message, writer: BinaryWriter): BinaryWriter;
}): (message: Message) => Buffer {
  return (message) => {
    try {
      const { buffer, byteOffset, length } = type.encode(message, writer).finish();
      return Buffer.from(buffer, byteOffset, length);
    } catch (error) {
      writer.finish();
      throw error;
    }
  };
}

/** The most bytes of a file that one message carries. */
export const CHUNK_BYTES = 1024 * 1024;

/** Cuts content into message-sized pieces; empty content is one empty piece. */
export function* chunksOf(content: Buffer): Generator<{ chunk: Buffer; last: boolean }> {
  for (let start = 0; start === 0 || start < content.length; start += CHUNK_BYTES) {
    yield { chunk: content.subarray(start, start + CHUNK_BYTES), last: start + CHUNK_BYTES >= content.length };
  }
}

/** Groups items into messages of about `CHUNK_BYTES`, since a message's overhead is more than a small file's cost. */
export async function* inMessages<Item>(
  items: AsyncIterable<Item> | Iterable<Item>,
  sizeOf: (item: Item) => number,
): AsyncGenerator<Item[]> {
  let group: Item[] = [];
  let bytes = 0;
  for await (const item of items) {
    group.push(item);
    if ((bytes += sizeOf(item) + 100) < CHUNK_BYTES) continue;
    yield group;
    [group, bytes] = [[], 0];
  }
  if (group.length > 0) yield group;
}
