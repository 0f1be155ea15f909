import { BinaryReader, WireType } from '@bufbuild/protobuf/wire';
import { z } from 'zod';
import type { Answer } from '../adapter.js';

/** What a collector dropped from a request that it otherwise accepted. */
export interface PartialSuccess {
  rejected: number;
  reason: string;
}

const Count = z.coerce.number().int().min(0).nullish();

// Protobuf's JSON allows each name in two spellings.
const Members = z
  .object({
    rejectedLogRecords: Count,
    rejected_log_records: Count,
    errorMessage: z.string().nullish(),
    error_message: z.string().nullish(),
  })
  .nullish();

/** Throws if the answer has a partial success that cannot be read, since that leaves open what was stored. */
export function readPartialSuccess(json: Answer['json']): PartialSuccess {
  const { success, data } = Members.safeParse(json?.partialSuccess ?? json?.partial_success);
  if (!success) throw new Error('It answered with a partial success that cannot be read.');
  return {
    rejected: data?.rejectedLogRecords ?? data?.rejected_log_records ?? 0,
    reason: data?.errorMessage ?? data?.error_message ?? '',
  };
}

/** Reads the answer of a collector that replies to JSON in binary protobuf. Undefined for any other bytes. */
export function decodePartialSuccess(bytes: Buffer): PartialSuccess | undefined {
  const isField = ([number, type]: [number, WireType], wanted: number, wantedType: WireType): boolean =>
    number === wanted && type === wantedType;
  try {
    const response = new BinaryReader(bytes);
    if (!isField(response.tag(), 1, WireType.LengthDelimited)) return undefined;
    const [fields, partial] = [new BinaryReader(response.bytes()), { rejected: 0, reason: '' }];
    while (fields.pos < fields.len) {
      const tag = fields.tag();
      if (isField(tag, 1, WireType.Varint)) partial.rejected = Number(fields.int64());
      else if (isField(tag, 2, WireType.LengthDelimited)) partial.reason = fields.string();
      else return undefined;
    }
    return response.pos === response.len ? partial : undefined;
  } catch {
    return undefined;
  }
}
