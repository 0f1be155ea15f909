// Tells whether there is a signature at all. It loads no cryptography, so that unsigned content costs nothing.
export { splitGitObject } from './git/object.js';

/** Whether a path in a capability is one of its signatures. Those in its subfolders belong to what is there. */
export const isSignatureFile = (path: string): boolean =>
  /^(?:model\.sig|[^/]*\.(?:oms\.sig|sigstore|sigstore\.json))$/i.test(path);
