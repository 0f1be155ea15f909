import { z } from 'zod';

/** A package that a capability names, pins or runs. */
export const PackageUse = z.object({
  ecosystem: z.string().describe("OSV's name for it, such as `npm` or `PyPI`, or `OCI` for an image."),
  name: z.string(),
  version: z.string().optional().describe('Set if it is pinned to one.'),
  range: z.string().optional().describe('The versions that are allowed, if it is not pinned. Default: any.'),
  file: z.string(),
  line: z.int(),
  isIndirect: z.boolean().optional().describe('Only another package needs it.'),
  isDevelopment: z.boolean().optional().describe('Only needed to develop the capability.'),
  mayBeNamesake: z
    .boolean()
    .optional()
    .describe('The name may not mean the public package: it is from another registry, or is a placeholder.'),
  isWarnedOf: z.boolean().optional().describe('It is only named in a sentence that may be a warning against it.'),
  hashes: z.array(z.string()).optional().describe('As `algorithm:hex`.'),
  license: z.string().optional(),
  dependsOn: z.array(z.string()).optional().describe('Other packages of its lock file, as `name@version`.'),
});
export type PackageUse = z.output<typeof PackageUse>;
