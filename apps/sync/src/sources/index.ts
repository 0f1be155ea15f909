import type { SourceType } from '@capstan/api';
import { CapstanError } from '@capstan/errors';
import type { SourceAdapter } from './adapter.js';
import { folder } from './folder/index.js';
import { git } from './git/index.js';

/** In the order in which they are asked to recognise a location. */
export const SOURCE_ADAPTERS: Record<SourceType, SourceAdapter> = { git, folder };

export function detectAdapter(location: string): SourceAdapter {
  const adapter = Object.values(SOURCE_ADAPTERS).find((candidate) => candidate.recognises(location));
  if (!adapter)
    throw new CapstanError('invalid_request', 'The location is neither a git URL nor the absolute path of a folder.');
  return adapter;
}
