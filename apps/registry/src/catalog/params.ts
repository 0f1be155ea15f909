import { line } from '@capstan/api';
import { z } from 'zod';

export const RefParams = z.object({
  ref: line(1000).describe('`[kind:]namespace/name[@version|alias]` or a unique name, percent-encoded.'),
});
